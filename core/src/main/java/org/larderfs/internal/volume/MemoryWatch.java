package org.larderfs.internal.volume;

import java.util.List;
import java.util.function.LongSupplier;
import org.larderfs.internal.task.Loop;

/**
 * Decides whether memory is short: whether the volumes hold more than a third of what is there for cached pages, so
 * that their data would not fit twice with room to spare. It runs only for readers that keep their own copy of what
 * they read, as the kernel does for a mount.
 */
public final class MemoryWatch implements AutoCloseable {
    private static final long STEP_MILLIS = 1000;
    private static final int SHARE = 3;

    private final List<Volume> volumes;
    private final LongSupplier bytesForPages;
    private final Loop loop = new Loop("memory-watch", this::step);

    public MemoryWatch(List<Volume> volumes, LongSupplier bytesForPages) {
        this.volumes = volumes;
        this.bytesForPages = bytesForPages;
    }

    public void start() {
        loop.start();
    }

    public long step() {
        // A volume in memory has no pages to give up, and has been taken off the available memory already.
        List<Volume> onDisks = volumes.stream().filter(Volume::isPersistent).toList();
        long cachedBytes =
                onDisks.stream().mapToLong(volume -> volume.space().usedBytes()).sum();
        boolean memoryIsShort = cachedBytes > bytesForPages.getAsLong() / SHARE;
        onDisks.forEach(volume -> volume.pages().step(memoryIsShort));
        return STEP_MILLIS;
    }

    @Override
    public void close() {
        loop.close();
    }
}
