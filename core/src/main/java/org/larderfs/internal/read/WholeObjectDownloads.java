package org.larderfs.internal.read;

import java.io.IOException;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.block.Block;
import org.larderfs.internal.block.BlockCache;
import org.larderfs.internal.block.Fill;
import org.larderfs.internal.block.Lookup;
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
        void pump(CachedVersion content, Download download, Fill fill) throws IOException;
    }

    private static final class Sweep {
        final ReentrantLock lock = new ReentrantLock(true);
        final Progress progress = new Progress();
        volatile boolean evicted;

        @Nullable
        Download download;

        void stop() {
            if (download != null) {
                download.close();
                download = null;
            }
        }

        /** A sweep that is busy stops when its thread lets go of it. */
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
    private final BlockCache blocks;
    private final Pump pump;
    private final Map<Long, Sweep> sweeps = new LinkedHashMap<>(16, 0.75f, true);

    WholeObjectDownloads(RetryingOrigin remote, BlockCache blocks, Pump pump) {
        this.remote = remote;
        this.blocks = blocks;
        this.pump = pump;
    }

    synchronized boolean isNeededFor(CachedVersion content) {
        return sweeps.containsKey(content.id());
    }

    private synchronized Sweep sweepOf(CachedVersion content) {
        Sweep sweep = sweeps.computeIfAbsent(content.id(), id -> new Sweep());
        if (sweeps.size() > OBJECTS_MAX) {
            evict(sweeps.keySet().iterator().next());
        }
        return sweep;
    }

    private void evict(Long id) {
        Sweep sweep = Objects.requireNonNull(sweeps.remove(id));
        sweep.evicted = true;
        sweep.stopIfEvicted();
    }

    /** Takes over a download: it becomes the object's sweep if it is whole and there is none, or else it is closed. */
    void offer(CachedVersion content, Download download) {
        Sweep sweep = sweepOf(content);
        boolean kept = false;
        if (download.isWhole() && sweep.lock.tryLock()) {
            kept = sweep.download == null;
            sweep.download = kept ? download : sweep.download;
            sweep.lock.unlock();
            sweep.stopIfEvicted();
        }
        if (!kept) {
            download.close();
        }
    }

    /** Sees to it that a fill is taken and ended, by this thread or by one that sweeps past it. */
    void fill(CachedVersion content, @Nullable Download offered, Fill wanted, Progress progress) throws IOException {
        if (offered != null) {
            offer(content, offered);
        }
        Sweep sweep = sweepOf(content);
        progress.follow(sweep.progress);
        lock(sweep, progress);
        try {
            while (!wanted.isTaken()) {
                advance(content, sweep, wanted);
            }
        } catch (IOException | RuntimeException e) {
            sweep.stop();
            throw e;
        } finally {
            sweep.lock.unlock();
            sweep.stopIfEvicted();
        }
    }

    private void lock(Sweep sweep, Progress progress) throws IOException {
        try {
            while (!sweep.lock.tryLock(RetryingOrigin.POLL_MILLIS, TimeUnit.MILLISECONDS)) {
                remote.requireProgress(progress);
            }
        } catch (InterruptedException e) {
            throw Failures.interrupted();
        }
    }

    private void advance(CachedVersion content, Sweep sweep, Fill wanted) throws IOException {
        Download download = sweep.download;
        if (download == null || download.position() > wanted.range().offset()) {
            sweep.stop();
            OriginRef label = content.originRef();
            download = remote.download(
                    label.path(),
                    label.attributes(),
                    Range.between(wanted.range().offset(), content.sizeBytes()),
                    sweep.progress);
            sweep.download = download;
        }
        download.reportTo(sweep.progress);
        int index = Block.indexOf(download.position());
        Lookup lookup = blocks.lookup(content, index, true);
        Fill fill = lookup.fill();
        if (fill != null && fill.take()) {
            fill.comesWith(() -> {}, sweep.progress);
            pump.pump(content, download, fill);
        } else {
            download.skip(Block.lengthOf(index, content.sizeBytes()));
        }
        if (download.position() == content.sizeBytes()) {
            sweep.stop();
        }
    }

    @Override
    public synchronized void close() {
        List.copyOf(sweeps.keySet()).forEach(this::evict);
    }
}
