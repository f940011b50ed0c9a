package org.larderfs.internal.overlay;

import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.BiConsumer;
import java.util.function.Predicate;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.origin.WritableOrigin;
import org.larderfs.internal.task.Backoff;
import org.larderfs.internal.tracking.Batch;
import org.larderfs.internal.tracking.Table;
import org.larderfs.internal.tracking.Tracking;
import org.larderfs.internal.util.Failures;
import org.larderfs.internal.util.IoAction;
import org.larderfs.internal.util.IoSupplier;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.internal.writeback.OriginProbe;
import org.larderfs.internal.writeback.PathLocks;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Makes a rename at the origin and in the cache one step, whatever comes between.
 *
 * <ol>
 *   <li>The intent is made durable, and then the origin is asked.
 *   <li>When it has confirmed, whatever hung on the replaced name is dropped, and the intent is marked as confirmed.
 *   <li>Everything that hangs on the old names moves, and the intent is deleted.
 * </ol>
 *
 * <p>Records reach the disk in order and the third step can be repeated, so a restart finishes a confirmed intent by
 * itself. One without an answer is <i>unsettled</i>: its paths are fenced, and the origin is asked again until it has
 * either made the move or refused it. Every change of names takes its locks through this class, and so settles first.
 */
public final class RenameIntents {
    private static final Logger log = LoggerFactory.getLogger(RenameIntents.class);

    private static final Backoff RETRIES = new Backoff(Duration.ofSeconds(1), Duration.ofMinutes(1));

    private final Tracking tracking;
    private final PathLocks locks;
    private final RetryingOrigin remote;
    private final RenameRequests requests;
    private final RenameFollowUp followUp;
    private final boolean writable;
    private final Map<Long, RenameIntent> unsettled = new ConcurrentSkipListMap<>();
    private final AtomicLong lastId = new AtomicLong();

    // For the one thread that retries.
    private int failedRetries;
    private long retriedNanos;

    public RenameIntents(
            Tracking tracking,
            PathLocks locks,
            RetryingOrigin remote,
            OriginChangeExecutor requests,
            RenameFollowUp followUp,
            boolean writable) {
        this.tracking = tracking;
        this.locks = locks;
        this.remote = remote;
        this.requests = new RenameRequests(new OriginProbe(remote), requests);
        this.followUp = followUp;
        this.writable = writable;
    }

    /** Takes up the intents of earlier runs, once the drafts are back. Asks the origin nothing. */
    public void restore() throws IOException {
        List<RenameIntent> stored = new ArrayList<>();
        tracking.scan(Table.RENAMES, (key, value) -> stored.add(RenameIntent.read(key.getLong(), value)));
        for (RenameIntent intent : stored) {
            lastId.set(intent.id());
            markUnsettled(intent);
            if (intent.result() != null) {
                carryOut(intent, true);
            }
        }
    }

    /** Runs a change under the locks of some paths, with no unsettled rename at, above or below them. */
    <T> T computeWithPaths(List<ObjectPath> paths, IoSupplier<T> change) throws IOException {
        while (true) {
            settle(intent -> PathLocks.overlap(intent.paths(), paths));
            locks.lock(paths);
            try {
                if (unsettled.values().stream().noneMatch(intent -> PathLocks.overlap(intent.paths(), paths))) {
                    return change.get();
                }
            } finally {
                locks.unlock(paths);
            }
        }
    }

    void withPaths(List<ObjectPath> paths, IoAction change) throws IOException {
        computeWithPaths(paths, () -> {
            change.run();
            return true;
        });
    }

    /** Renames at the origin and here. The caller holds the paths. {@code shown} is what programs see of the source. */
    void rename(WritableOrigin.Move move, ObjectPath wanted, Attributes shown) throws IOException {
        RenameIntent intent =
                new RenameIntent(lastId.incrementAndGet(), move, wanted, shown.mtimeNanos(), shown.mode(), null);
        tracking.stage(new Batch().put(key(intent), intent.write()));
        try {
            tracking.sync();
        } catch (IOException e) {
            tracking.stage(new Batch().delete(key(intent)));
            throw e;
        }
        carryOut(intent, false);
    }

    /** Fails unless it is known which file a path names. */
    void settleRenameOf(ObjectPath path) throws IOException {
        settle(intent -> intent.paths().stream().anyMatch(path::isWithin));
    }

    /** Fails unless it is known whether the file at a path has been replaced. */
    void settleReplacementOf(ObjectPath path) throws IOException {
        settle(intent -> path.isWithin(intent.to()) || path.isWithin(intent.wanted()));
    }

    boolean isUnderWay(ObjectPath path) {
        return locks.isFenced(path);
    }

    /** For a reader, who is shown the names as they were before the rename if the origin cannot be asked. */
    void settleIfReachable(ObjectPath path) {
        settleIfReachable(name -> path.isWithin(name));
    }

    void settleForListing(ObjectPath directory) {
        settleIfReachable(name -> directory.isWithin(name) || name.parent().equals(directory));
    }

    private void settleIfReachable(Predicate<ObjectPath> concerns) {
        if (writable && !unsettled.isEmpty() && remote.isReachable()) {
            settleEach(intent -> intent.paths().stream().anyMatch(concerns), (intent, failure) -> {});
        }
    }

    /** Tries to settle every rename, with growing pauses while one stays unsettled. */
    public void retryIfDue() {
        long now = remote.clock().nanos();
        if (failedRetries == 0 || now - retriedNanos >= RETRIES.nanos(failedRetries)) {
            retriedNanos = now;
            settleAll((path, reason) -> log.debug("{}: {}", path, reason));
            failedRetries = unsettled.isEmpty() ? 0 : failedRetries + 1;
        }
    }

    /** The unsettled renames whose new name is at or below a path. */
    List<RenameIntent> unsettledWithin(ObjectPath tree) {
        return unsettled.values().stream()
                .filter(intent -> intent.wanted().isWithin(tree))
                .toList();
    }

    /** Leaves an unsettled rename as far as it has got at the origin. Returns false if it has ended meanwhile. */
    boolean abandon(RenameIntent intent) throws IOException {
        locks.lock(intent.paths());
        try {
            boolean open = unsettled.containsKey(intent.id());
            if (open) {
                followUp.doubt(intent);
                forget(intent);
            }
            return open;
        } finally {
            locks.unlock(intent.paths());
        }
    }

    /** Tries to settle every rename, and reports those that stay unsettled by their new name. */
    public void settleAll(BiConsumer<ObjectPath, String> stillUnsettled) {
        settleEach(
                intent -> true,
                (intent, failure) -> stillUnsettled.accept(
                        intent.wanted(),
                        "its rename from " + intent.from() + " is not finished: " + Failures.describe(failure)));
    }

    private void settleEach(Predicate<RenameIntent> which, BiConsumer<RenameIntent, IOException> failed) {
        for (RenameIntent intent : unsettled.values()) {
            try {
                settle(which.and(other -> other.id() == intent.id()));
            } catch (IOException e) {
                failed.accept(intent, e);
            }
        }
    }

    private void settle(Predicate<RenameIntent> which) throws IOException {
        for (RenameIntent intent : unsettled.values()) {
            if (which.test(intent)) {
                settle(intent);
            }
        }
    }

    private void settle(RenameIntent intent) throws IOException {
        if (!writable) {
            throw new LarderException(Reason.READ_ONLY, "the mount is read-only; mount with --write to finish it");
        }
        locks.lock(intent.paths());
        try {
            RenameIntent latest = unsettled.get(intent.id());
            if (latest != null) {
                carryOut(latest, true);
                log.info("The interrupted rename of {} to {} is finished", intent.from(), intent.to());
                followUp.announce(intent.from(), intent.to());
            }
        } catch (IOException e) {
            if (unsettled.containsKey(intent.id())) {
                throw e;
            }
            log.warn(
                    "The interrupted rename of {} to {} is given up: {}",
                    intent.from(),
                    intent.to(),
                    Failures.describe(e));
        } finally {
            locks.unlock(intent.paths());
        }
    }

    private void carryOut(RenameIntent intent, boolean resuming) throws IOException {
        markUnsettled(intent);
        Attributes result = intent.result();
        NewVersions versions = new NewVersions();
        result = result != null ? result : confirm(intent, resuming, versions);
        versions.copied(intent.from(), intent.move().source(), result);
        followUp.moveSource(intent, result, versions);
        forget(intent);
    }

    private Attributes confirm(RenameIntent intent, boolean resuming, NewVersions versions) throws IOException {
        Attributes result;
        try {
            result = requests.move(intent.move(), resuming, versions);
        } catch (LarderException e) {
            followUp.doubt(intent);
            // A directory that is moved object by object may have got part of the way.
            if (e.reason() != Reason.UNREACHABLE && !(e.reason() == Reason.BAD_REPLY && intent.isOfDirectory())) {
                forget(intent);
            }
            throw e;
        }
        followUp.dropTarget(intent);
        RenameIntent confirmed = intent.confirmed(result);
        tracking.stage(new Batch().put(key(intent), confirmed.write()));
        markUnsettled(confirmed);
        return result;
    }

    private void markUnsettled(RenameIntent intent) {
        if (unsettled.put(intent.id(), intent) == null) {
            locks.fence(intent.paths());
        }
    }

    /** The deletion is durable before the paths are used again, or a restart would move what has come since. */
    private void forget(RenameIntent intent) throws IOException {
        tracking.stage(new Batch().delete(key(intent)));
        unsettled.remove(intent.id());
        locks.unfence(intent.paths());
        tracking.sync();
    }

    private static byte[] key(RenameIntent intent) {
        return Table.RENAMES.key(intent.id());
    }
}
