package org.larderfs.internal.read;

import java.io.IOException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.predict.AccessPattern;
import org.larderfs.internal.predict.FilePredictor;
import org.larderfs.internal.util.Failures;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/** What one descriptor remembers between its reads. */
final class OpenVersion {
    private record RecentFailure(IOException cause, long atNanos) {}

    /** The kernel repeats a failed read at once. That must not double the timeout. */
    private static final long FAILURE_MEMORY_NANOS = TimeUnit.SECONDS.toNanos(1);

    private final CachedVersion content;
    private final AccessPattern pattern = new AccessPattern();
    private final AtomicBoolean closed = new AtomicBoolean();
    private final AtomicBoolean missed = new AtomicBoolean();
    private final AtomicBoolean counted = new AtomicBoolean();
    private volatile boolean journalVisited;
    private volatile @Nullable RecentFailure failure;
    private volatile @Nullable FilePredictor predictor;

    OpenVersion(CachedVersion content) {
        this.content = content;
    }

    CachedVersion content() {
        return content;
    }

    AccessPattern pattern() {
        return pattern;
    }

    /** The file's predictor, which is looked up once. */
    FilePredictor predictor(Function<CachedVersion, FilePredictor> lookUp) {
        FilePredictor known = predictor;
        if (known == null) {
            known = lookUp.apply(content);
            predictor = known;
        }
        return known;
    }

    /** Returns true at the first miss. */
    boolean noteMiss() {
        return !missed.get() && !missed.getAndSet(true);
    }

    /** Returns true once, so that the file counts once among those that a job has read. */
    boolean countAsRead() {
        return !counted.get() && !counted.getAndSet(true);
    }

    /** Returns true at the first use of the journal. */
    boolean visitJournal() {
        boolean first = !journalVisited;
        journalVisited = true;
        return first;
    }

    void failed(LarderException cause, long nowNanos) {
        failure = cause.reason() == Reason.UNREACHABLE ? new RecentFailure(cause, nowNanos) : null;
    }

    /** Throws again if a read has found the origin unreachable a moment ago. */
    void repeatFailure(long nowNanos) throws IOException {
        RecentFailure recent = failure;
        if (recent != null && nowNanos - recent.atNanos() < FAILURE_MEMORY_NANOS) {
            throw Failures.asIo(recent.cause());
        }
    }

    boolean isOpen() {
        return !closed.get();
    }

    /** Returns true to the first caller. */
    boolean close() {
        return !closed.getAndSet(true);
    }
}
