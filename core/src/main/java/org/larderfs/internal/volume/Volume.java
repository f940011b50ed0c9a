package org.larderfs.internal.volume;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.OptionalInt;
import java.util.Set;
import java.util.concurrent.atomic.LongAdder;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.tracking.CacheDirectory;
import org.larderfs.internal.tracking.PrivateFiles;
import org.larderfs.internal.util.Failures;
import org.larderfs.internal.util.Names;
import org.larderfs.internal.util.Sizes;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.VolumeSpec;
import org.larderfs.stats.Status;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** One directory of cached data: its slots, its space, its residents, and whether it works. */
public final class Volume {
    private static final Logger log = LoggerFactory.getLogger(Volume.class);
    private static final String DATA_FILE = "larder.blocks";
    private static final String OWNER_FILE = "larder.volume";
    private static final int FORMAT = 1;
    private static final Pattern FORMAT_LINE = Pattern.compile("larder volume format (\\d{1,9})");

    /** Left free on the disk, for the tracking data above all. */
    private static final long DISK_MARGIN_BYTES = 4 << 20;

    private final int id;
    private final VolumeSpec spec;
    private final Path owner;
    private final SlotFile slots;
    private final Space space;
    private final Clock clock;
    private final EvictionPolicy policy;
    private final LongAdder evictedBytes = new LongAdder();
    private volatile String problem = "";
    private @Nullable Object device;
    private volatile boolean persistent = true;
    private boolean shrunk;

    public Volume(int id, VolumeSpec spec, Path cacheDirectory, Clock clock) {
        this.id = id;
        this.spec = spec;
        this.owner = cacheDirectory;
        this.slots = new SlotFile(spec.directory().resolve(DATA_FILE));
        this.space = new Space(spec.sizeBytes(), clock);
        this.policy = new EvictionPolicy(space, clock);
        this.clock = clock;
    }

    /** Returns whether what was stored here before may still be there. */
    public boolean open() throws IOException {
        PrivateFiles.createDirectories(directory());
        Path ownerFile = directory().resolve(OWNER_FILE);
        List<String> claim = List.of("larder volume format " + FORMAT, Names.percentEncode(owner.toString()));
        List<String> found = PrivateFiles.readLines(ownerFile);
        boolean ours = found.equals(claim);
        if (!ours) {
            requireFree(found);
        }
        Path data = directory().resolve(DATA_FILE);
        boolean kept = Files.exists(data);
        slots.open();
        device = Files.getAttribute(directory(), "unix:dev");
        persistent = !isInMemory();
        if (!ours) {
            PrivateFiles.write(ownerFile, String.join("\n", claim) + "\n");
        }
        if (!kept) {
            PrivateFiles.syncDirectory(directory());
        }
        return kept;
    }

    private boolean isInMemory() {
        try {
            return Set.of("tmpfs", "ramfs")
                    .contains(Files.getFileStore(directory()).type());
        } catch (IOException e) {
            // In a chroot the mount table may not show it.
            return false;
        }
    }

    /** Whether what is synced here outlives a power cut. */
    public boolean isPersistent() {
        return persistent;
    }

    private void requireFree(List<String> claim) throws LarderException {
        Matcher format = FORMAT_LINE.matcher(claim.isEmpty() ? "" : claim.get(0));
        if (!format.matches()) {
            return;
        }
        if (Integer.parseInt(format.group(1)) > FORMAT) {
            throw new LarderException(
                    Reason.IN_USE,
                    "the volume " + directory()
                            + " has a newer format than this Larder reads; upgrade Larder or choose another directory");
        }
        String other = claim.size() < 2 ? "" : Names.percentDecode(claim.get(1));
        if (other.startsWith("/")
                && Names.printable(other).equals(other)
                && CacheDirectory.mayHoldUnsent(Path.of(other))) {
            throw new LarderException(
                    Reason.IN_USE,
                    "the volume " + directory() + " may hold unsent writes of the cache in " + other
                            + "; mount that cache and run larder sync first");
        }
    }

    /** Notices a volume that was emptied or whose disk is filling, and takes back one that works again. */
    public void check() {
        try {
            if (!slots.isCurrent()) {
                replaceDataFile();
            }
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
        if (slots.isOpen()) {
            failed(new IOException("it was emptied"));
            if (space.dirtyBytes() > 0) {
                throw new IOException("it was emptied, and unsent writes are still read from its deleted file");
            }
        }
        // A disk that is not mounted must not be replaced by a directory on the disk below.
        Path existing = directory();
        while (!Files.exists(existing) && existing.getParent() != null) {
            existing = existing.getParent();
        }
        if (device != null
                && !existing.equals(directory())
                && !device.equals(Files.getAttribute(existing, "unix:dev"))) {
            throw new IOException("its disk is gone");
        }
        boolean wasOpen = slots.isOpen();
        if (!open() || wasOpen) {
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
