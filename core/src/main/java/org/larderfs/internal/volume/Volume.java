package org.larderfs.internal.volume;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.OptionalInt;
import java.util.concurrent.atomic.LongAdder;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.util.Failures;
import org.larderfs.internal.util.Sizes;
import org.larderfs.model.VolumeSpec;
import org.larderfs.stats.Status;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** One directory of cached data: its slots, its space, its residents, and whether it works. */
public final class Volume {
    private static final Logger log = LoggerFactory.getLogger(Volume.class);

    /** Left free on the disk, for the tracking data above all. */
    private static final long DISK_MARGIN_BYTES = 4 << 20;

    private final int id;
    private final VolumeSpec spec;
    private final VolumeDirectory home;
    private final SlotFile slots;
    private final ServedPages pages;
    private final Space space;
    private final Clock clock;
    private final EvictionPolicy policy;
    private final LongAdder evictedBytes = new LongAdder();
    private volatile String problem = "";
    private volatile boolean persistent = true;
    private boolean shrunk;

    public Volume(VolumeDirectory home, Clock clock) {
        this.id = home.number();
        this.spec = home.spec();
        this.home = home;
        this.slots = new SlotFile(spec.directory().resolve(VolumeSighting.DATA_FILE), this::markIfDirty);
        this.pages = new ServedPages(slots);
        this.space = new Space(spec.sizeBytes(), clock);
        this.policy = new EvictionPolicy(space, clock);
        this.clock = clock;
    }

    /** Returns whether what was stored here before may still be there. */
    public boolean open() throws IOException {
        boolean kept = home.open(slots);
        persistent = !VolumeSite.isInMemory(directory());
        return kept;
    }

    public VolumeDirectory home() {
        return home;
    }

    /** Whether what is synced here outlives a power cut. */
    public boolean isPersistent() {
        return persistent;
    }

    /** Dirty blocks are synced before their records are committed, so the mark is always there first. */
    private void markIfDirty() throws IOException {
        if (space.dirtyBytes() > 0) {
            home.markUnsent();
        }
    }

    /** Takes the mark of unsent writes away if no dirty block is left. Not to be called before the records have been restored. */
    public void unmarkIfClean() throws IOException {
        if (slots.isCurrent()) {
            home.unmarkIf(() -> space.dirtyBytes() == 0);
        }
    }

    /** Notices a volume that was emptied or whose disk is filling, and takes back one that works again. */
    public void check() {
        try {
            if (!slots.isCurrent()) {
                replaceDataFile();
            }
            unmarkIfClean();
            space.fitTo(directory().toFile().getUsableSpace() - DISK_MARGIN_BYTES);
            if (space.limitBytes() < Math.min(spec.sizeBytes(), VolumeSpec.SIZE_BYTES_MIN / 2)) {
                throw new IOException("its disk is full");
            }
            if (!shrunk && space.limitBytes() < spec.sizeBytes() && !space.isAmple()) {
                log.warn(
                        "The disk of {} is full: the volume holds {} of its {}",
                        directory(),
                        Sizes.format(space.limitBytes()),
                        Sizes.format(spec.sizeBytes()));
                shrunk = true;
            }
            shrunk &= space.limitBytes() < spec.sizeBytes();
            if (!isWritable()) {
                tryWriting();
                problem = "";
                log.info("The volume {} works again", directory());
            }
        } catch (IOException e) {
            failed(e);
        }
    }

    private void replaceDataFile() throws IOException {
        boolean wasOpen = slots.isOpen();
        // The same disk, mounted again, may have another device number, but its files keep their inode numbers.
        boolean isBack = wasOpen && slots.hasSameInode() && home.isIntact();
        if (wasOpen && !isBack) {
            failed(new IOException("its data file is gone"));
            if (space.dirtyBytes() > 0) {
                throw new IOException("its data file is gone, and unsent writes are still read from it; put it back");
            }
        }
        if (!open() || (wasOpen && !isBack)) {
            policy.residents().forEach(Evictable::discard);
        }
        slots.trimFreeSlots();
    }

    private void tryWriting() throws IOException {
        long bytes = slots.charge(1);
        if (!space.reserve(bytes, 0)) {
            throw new IOException(problem);
        }
        int slot = slots.allocate();
        try {
            slots.write(slot, 0, ByteBuffer.allocateDirect(1), 0, 1);
        } finally {
            release(slot, bytes);
        }
    }

    /** Frees a slot and then its space. */
    public void release(int slot, long bytes) {
        try {
            slots.free(slot);
        } catch (IOException e) {
            failed(e);
        } finally {
            space.release(bytes);
        }
    }

    /** Leaves the volume out of new writes until {@link #check} finds it working. What it holds is still tried. */
    public void failed(IOException cause) {
        String before = problem;
        problem = Failures.describe(cause);
        if (before.isEmpty()) {
            log.warn("The volume {} is left out: {}", directory(), problem);
        }
    }

    /** How many bytes may be fetched on a guess and be unread at once, without pushing out data that was used twice. */
    public long guessRoomBytes() {
        return policy.guessRoomBytes();
    }

    public void countEvicted(long bytes) {
        evictedBytes.add(bytes);
    }

    public boolean isWritable() {
        return problem.isEmpty();
    }

    /** Whether this volume is in a tier that is read after the other's. */
    public boolean isBelow(Volume other) {
        return rank() < other.rank();
    }

    public long rank() {
        return spec.quality().isPresent() ? spec.quality().getAsInt() : Long.MIN_VALUE;
    }

    /** The number that records use for this volume. */
    public int id() {
        return id;
    }

    public Path directory() {
        return spec.directory();
    }

    public static String tierNameOf(OptionalInt quality) {
        return quality.isPresent() ? Integer.toString(quality.getAsInt()) : "unmarked";
    }

    public String tierName() {
        return tierNameOf(spec.quality());
    }

    public Clock clock() {
        return clock;
    }

    public SlotFile slots() {
        return slots;
    }

    public ServedPages pages() {
        return pages;
    }

    public Space space() {
        return space;
    }

    public EvictionPolicy policy() {
        return policy;
    }

    public Status.VolumeStatus status() {
        return new Status.VolumeStatus(
                directory().toString(), tierName(), spec.sizeBytes(), space.usedBytes(), evictedBytes.sum(), problem);
    }
}
