package org.larderfs.internal.write;

import java.io.IOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.locks.LockSupport;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.util.Failures;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.stats.Status;

/** Sends what was unsent when it began, flat out, and tries each file until it fails for a whole timeout. */
public final class Drain {
    private static final int PARALLEL = 16;

    /** The kernel tells of a file's last close only after that call has returned. */
    private static final long RELEASE_NANOS = TimeUnit.SECONDS.toNanos(2);

    private final Workspace workspace;
    private final Map<Draft, Long> waiting = new LinkedHashMap<>();
    private final Map<Draft, Transfer> running = new HashMap<>();
    private final List<Status.Unsent> failed = new ArrayList<>();

    Drain(Workspace workspace, boolean writable) {
        this.workspace = workspace;
        long releaseDeadline = System.nanoTime() + RELEASE_NANOS;
        for (Draft draft : workspace.context.drafts().all()) {
            Image committed = draft.committed;
            if (draft.isUnsent() && !writable) {
                fail(draft, "the mount is read-only; mount with --write to send it");
            } else if (isBeingWrittenInParts(draft, releaseDeadline)) {
                // Joining the parts now would show a state that no program has closed or synced.
                fail(draft, "it is larger than the cache and still being written; it appears when it is closed");
            } else if (draft.isUnsent() && (draft.wanted || draft.link == Draft.Link.DELETING)) {
                waiting.put(draft, committed == null ? 0 : committed.serial);
            }
        }
    }

    private boolean isBeingWrittenInParts(Draft draft, long deadline) {
        while (draft.link == Draft.Link.NAMED
                && draft.wanted
                && draft.spill != null
                && workspace.writer.isHeld(draft)) {
            if (deadline - System.nanoTime() <= 0) {
                return true;
            }
            LockSupport.parkNanos(RELEASE_NANOS / 100);
        }
        return false;
    }

    /** Works for a moment. Returns whether every file has been sent or has failed. */
    public boolean advance() throws IOException {
        long until = System.nanoTime() + TimeUnit.MILLISECONDS.toNanos(RetryingOrigin.POLL_MILLIS);
        while (!waiting.isEmpty() && until - System.nanoTime() > 0) {
            startMore();
            if (waiting.isEmpty()) {
                break;
            }
            try {
                CompletableFuture.anyOf(running.values().stream()
                                .map(transfer -> transfer.outcome)
                                .toArray(CompletableFuture<?>[]::new))
                        .handle((outcome, failure) -> true)
                        .get(RetryingOrigin.POLL_MILLIS, TimeUnit.MILLISECONDS);
            } catch (TimeoutException | ExecutionException e) {
                until = System.nanoTime();
            } catch (InterruptedException e) {
                throw Failures.interrupted();
            }
            running.entrySet().removeIf(entry -> hasEnded(entry.getKey(), entry.getValue()));
        }
        return waiting.isEmpty();
    }

    private void startMore() {
        Iterator<Map.Entry<Draft, Long>> rest = waiting.entrySet().iterator();
        while (rest.hasNext() && running.size() < PARALLEL) {
            Map.Entry<Draft, Long> next = rest.next();
            Draft draft = next.getKey();
            if (running.containsKey(draft)) {
                continue;
            }
            if (!draft.owes(next.getValue())) {
                rest.remove();
            } else {
                Transfer transfer = workspace.writer.sendUnlessLocked(draft);
                if (transfer != null) {
                    running.put(draft, transfer);
                }
            }
        }
    }

    private boolean hasEnded(Draft draft, Transfer transfer) {
        RetryingOrigin remote = workspace.context.remote();
        try {
            if (!transfer.outcome.isDone()) {
                remote.requireProgress(transfer.progress);
                return false;
            }
            remote.await(transfer.outcome, transfer.progress);
        } catch (IOException e) {
            if (!transfer.cancelled || !transfer.outcome.isDone()) {
                waiting.remove(draft);
                fail(
                        draft,
                        transfer.outcome.isDone() && !draft.problem.isEmpty() ? draft.problem : Failures.describe(e));
                giveUpIfUnreachable(e);
            }
        }
        return true;
    }

    /** Each further file would wait out the timeout again. */
    private void giveUpIfUnreachable(IOException failure) {
        if (LarderException.is(failure, Reason.UNREACHABLE)) {
            waiting.keySet().stream()
                    .filter(draft -> !running.containsKey(draft) && draft.isUnsent())
                    .forEach(draft -> fail(draft, Failures.describe(failure)));
            waiting.keySet().retainAll(running.keySet());
        }
    }

    private void fail(Draft draft, String reason) {
        failed.add(new Status.Unsent(draft.path.toString(), reason));
    }

    public int filesLeft() {
        return waiting.size();
    }

    /** What could not be sent. It is kept, and the background writer goes on trying. */
    public List<Status.Unsent> failed() {
        return List.copyOf(failed);
    }
}
