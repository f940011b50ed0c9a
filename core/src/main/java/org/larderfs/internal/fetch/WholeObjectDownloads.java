package org.larderfs.internal.fetch;

import java.io.IOException;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.block.Block;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.content.OriginRef;
import org.larderfs.internal.origin.Download;
import org.larderfs.internal.origin.Progress;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.util.Failures;
import org.larderfs.model.Range;

/**
 * For servers that ignore ranges. One download per object moves forward as far as somebody needs, fills every missing
 * block that it passes, and then rests until somebody needs a later one.
 */
final class WholeObjectDownloads implements AutoCloseable {
    private static final int OBJECTS_MAX = 24;

    /** Moves one block from a download into a fill that has been taken. */
    @FunctionalInterface
    interface Pump {
        void pump(Download download, Fill fill) throws IOException;
    }

    private static final class Pass {
        private final ReentrantLock lock = new ReentrantLock(true);
        private final Progress progress = new Progress();
        private volatile boolean evicted;

        private @Nullable Download download;

        void stop() {
            if (download != null) {
                download.close();
                download = null;
            }
        }

        /** A pass that is busy stops when its thread lets go of it. */
        void stopIfEvicted() {
            if (evicted && lock.tryLock()) {
                try {
                    stop();
                } finally {
                    lock.unlock();
                }
            }
        }
    }

    private final RetryingOrigin remote;
    private final Fills fills;
    private final Pump pump;
    private final Map<Long, Pass> passes = new LinkedHashMap<>(16, 0.75f, true);

    WholeObjectDownloads(RetryingOrigin remote, Fills fills, Pump pump) {
        this.remote = remote;
        this.fills = fills;
        this.pump = pump;
    }

    synchronized boolean isNeededFor(CachedVersion content) {
        return passes.containsKey(content.id());
    }

    private synchronized Pass passOf(CachedVersion content) {
        Pass pass = passes.computeIfAbsent(content.id(), id -> new Pass());
        if (passes.size() > OBJECTS_MAX) {
            evict(passes.keySet().iterator().next());
        }
        return pass;
    }

    private void evict(Long id) {
        Pass pass = Objects.requireNonNull(passes.remove(id));
        pass.evicted = true;
        pass.stopIfEvicted();
    }

    /** Takes over a download: it becomes the object's pass if it is whole and there is none, or else it is closed. */
    void offer(CachedVersion content, Download download) {
        Pass pass = passOf(content);
        boolean kept = false;
        if (download.isWhole() && pass.lock.tryLock()) {
            kept = pass.download == null;
            pass.download = kept ? download : pass.download;
            pass.lock.unlock();
            pass.stopIfEvicted();
        }
        if (!kept) {
            download.close();
        }
    }

    /** Sees to it that a fill is taken and ended, by this thread or by one that passes it. */
    void fill(CachedVersion content, @Nullable Download offered, Fill wanted, Progress progress) throws IOException {
        if (offered != null) {
            offer(content, offered);
        }
        Pass pass = passOf(content);
        progress.follow(pass.progress);
        lock(pass, progress);
        try {
            while (!wanted.isTaken()) {
                advance(content, pass, wanted);
            }
        } catch (IOException | RuntimeException e) {
            pass.stop();
            throw e;
        } finally {
            pass.lock.unlock();
            pass.stopIfEvicted();
        }
    }

    private void lock(Pass pass, Progress progress) throws IOException {
        try {
            while (!pass.lock.tryLock(RetryingOrigin.POLL_MILLIS, TimeUnit.MILLISECONDS)) {
                remote.requireProgress(progress);
            }
        } catch (InterruptedException e) {
            throw Failures.interrupted();
        }
    }

    private void advance(CachedVersion content, Pass pass, Fill wanted) throws IOException {
        Download download = pass.download;
        if (download == null || download.position() > wanted.range().offset()) {
            pass.stop();
            OriginRef label = content.originRef();
            download = remote.download(
                    label.path(),
                    label.attributes(),
                    Range.between(wanted.range().offset(), content.sizeBytes()),
                    pass.progress);
            pass.download = download;
        }
        download.reportTo(pass.progress);
        int index = Block.indexOf(download.position());
        Fill fill = fills.claim(content, index, Purpose.READ).fill();
        if (fill != null && fill.take()) {
            fill.attach(pass.progress);
            pump.pump(download, fill);
        } else {
            download.skip(Block.lengthOf(index, content.sizeBytes()));
        }
        if (download.position() == content.sizeBytes()) {
            pass.stop();
        }
    }

    @Override
    public synchronized void close() {
        List.copyOf(passes.keySet()).forEach(this::evict);
    }
}
