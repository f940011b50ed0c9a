package org.larderfs.internal.writeback;

import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Future;
import org.larderfs.internal.draft.Draft;
import org.larderfs.internal.draft.DraftState;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.task.Waits;
import org.larderfs.internal.util.Failures;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.stats.Status;

/** One {@code larder sync}: it has the background writer send what is closed or synced now, and collects the failures. */
public final class Drain {
    /** The kernel tells of a file's last close only after that call has returned. */
    private static final Duration LAST_CLOSE_WAIT = Duration.ofSeconds(2);

    private static final Duration REPORT_INTERVAL = Duration.ofMillis(100);

    private final Clock clock;
    private final Map<Draft, CompletableFuture<Boolean>> waiting = new LinkedHashMap<>();
    private final List<Status.Unsent> failed = new ArrayList<>();

    public Drain(Clock clock) {
        this.clock = clock;
    }

    /** Has the drafts sent that owe the origin something. */
    public void send(Collection<Draft> drafts, BackgroundWriter writer) throws IOException {
        List<Draft> owing = drafts.stream()
                .filter(draft -> draft.state().owesOrigin())
                .sorted(Comparator.comparing(draft -> draft.path().text()))
                .toList();
        Waits.until(clock, LAST_CLOSE_WAIT, () -> owing.stream().noneMatch(Drain::isBeingWrittenInParts));
        for (Draft draft : owing) {
            if (isBeingWrittenInParts(draft)) {
                fail(draft.path(), "it is larger than the cache and still being written; it appears when it is closed");
            } else {
                waiting.put(draft, writer.expedite(draft, UploadQueue.UploadPriority.SYNC_COMMAND));
            }
        }
    }

    private static boolean isBeingWrittenInParts(Draft draft) {
        return draft.state() == DraftState.UNSENT && UploadQueue.waitsForClose(draft);
    }

    public void fail(ObjectPath path, String reason) {
        failed.add(new Status.Unsent(path.toString(), reason));
    }

    /** Waits for a moment. Returns whether every file has been sent or has failed. */
    public boolean advance() throws IOException {
        Waits.until(clock, REPORT_INTERVAL, () -> waiting.values().stream().allMatch(Future::isDone));
        waiting.entrySet().removeIf(upload -> hasEnded(upload.getKey(), upload.getValue()));
        return waiting.isEmpty();
    }

    private boolean hasEnded(Draft draft, CompletableFuture<Boolean> upload) {
        boolean ended = upload.isDone();
        Throwable failure = ended ? upload.handle((paid, thrown) -> thrown).join() : null;
        if (failure != null) {
            fail(draft.path(), Failures.describe(failure));
        }
        return ended;
    }

    public int filesLeft() {
        return waiting.size();
    }

    /** What could not be sent. It is kept, and the background writer goes on trying. */
    public List<Status.Unsent> failed() {
        return List.copyOf(failed);
    }
}
