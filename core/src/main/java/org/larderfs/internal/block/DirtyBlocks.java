package org.larderfs.internal.block;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.Semaphore;
import java.util.function.IntPredicate;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.tier.Oracle;
import org.larderfs.internal.tier.Tiers;
import org.larderfs.internal.tracking.Batch;
import org.larderfs.internal.util.Hashes;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.internal.volume.Space;
import org.larderfs.internal.volume.Volume;

/**
 * Makes, fills and frees dirty blocks, and turns them into clean ones after an upload. They count against their volume,
 * are unknown to its replacement policy, and may take all of it but the invalidator's margin.
 */
public final class DirtyBlocks {
    public static final int FRAME_BYTES = Frames.BYTES;

    private static final long ROOM_WAIT_MILLIS = 1000;

    /** Admission for writes: how many may hold a buffer at once. */
    private static final int STAGING_MAX = 8;

    /** Puts the bytes that a block starts with into a buffer. */
    @FunctionalInterface
    public interface InitialBytes {
        void read(ByteBuffer into) throws IOException;
    }

    private final Tiers tiers;
    private final ReplicaStore store;
    private final BlockIndex index;
    private final Buffers buffers;
    private final Semaphore staging = new Semaphore(STAGING_MAX, true);

    @GuardedBy("this")
    private final Map<Long, List<DirtyBlock>> restored = new HashMap<>();

    DirtyBlocks(Tiers tiers, ReplicaStore store, BlockIndex index, Buffers buffers) {
        this.tiers = tiers;
        this.store = store;
        this.index = index;
        this.buffers = buffers;
    }

    synchronized void restore(List<DirtyBlock> blocks) {
        for (DirtyBlock block : blocks) {
            BlockReplica copy = block.copy;
            copy.volume().space().countDirty(block.chargedBytes);
            restored.computeIfAbsent(copy.block.contentId, id -> new ArrayList<>())
                    .add(block);
        }
    }

    /** Hands over the committed blocks of one draft, once. */
    public synchronized List<DirtyBlock> takeRestored(long draftId) {
        return Objects.requireNonNullElse(restored.remove(draftId), List.of());
    }

    /** The volumes that may hold dirty data: those that outlive a power cut, if there are any. */
    public List<Volume> volumes() {
        List<Volume> persistent =
                tiers.volumes().stream().filter(Volume::isPersistent).toList();
        return persistent.isEmpty() ? tiers.volumes() : persistent;
    }

    public long usedBytes() {
        return tiers.volumes().stream()
                .mapToLong(volume -> volume.space().dirtyBytes())
                .sum();
    }

    public long limitBytes() {
        return volumes().stream()
                .mapToLong(volume -> volume.space().steadyBytes())
                .sum();
    }

    /** The most clean data that any one volume can hold beside its dirty blocks. */
    public long largestRoomBytes() {
        return tiers.volumes().stream()
                .mapToLong(
                        volume -> volume.space().steadyBytes() - volume.space().dirtyBytes())
                .max()
                .orElse(0);
    }

    /** Starts an empty block with room for {@code bytes}. Null if no volume has that room now. */
    public @Nullable DirtyBlock create(long draftId, int blockIndex, ObjectPath path, long fileBytes, int bytes) {
        List<Volume> allowed = volumes();
        List<Volume> places =
                new ArrayList<>(tiers.placesFor(new Oracle.Subject(path, fileBytes, Hashes.mix(draftId, blockIndex))));
        places.retainAll(allowed);
        // A rule can keep an object out of the cache, but what is written has to wait somewhere.
        for (Volume volume : places.isEmpty() ? allowed : places) {
            long charge = volume.slots().charge(bytes);
            if (volume.isWritable() && reserve(volume, charge)) {
                Block block = new Block(draftId, blockIndex, BlockState.INVALID);
                block.become(BlockState.DIRTY);
                BlockReplica copy =
                        new BlockReplica(store, block, volume, volume.slots().allocate(), 0);
                return new DirtyBlock(copy, new int[0], charge);
            }
        }
        return null;
    }

    /** Makes room for a block to be {@code bytes} long. Returns false if its volume has none now. */
    public boolean grow(DirtyBlock block, int bytes) {
        long more = block.copy.volume().slots().charge(bytes) - block.chargedBytes;
        if (more > 0 && !reserve(block.copy.volume(), more)) {
            return false;
        }
        block.chargedBytes += Math.max(0, more);
        return true;
    }

    private static boolean reserve(Volume volume, long bytes) {
        Space space = volume.space();
        if (space.dirtyBytes() + bytes > space.steadyBytes() || !space.reserve(bytes, ROOM_WAIT_MILLIS)) {
            return false;
        }
        space.countDirty(bytes);
        return true;
    }

    /** Gives a new block its first {@code length} bytes: those of the block that it clones or overwrites in part. */
    public void load(DirtyBlock block, int length, InitialBytes source) throws IOException {
        // The source may be the origin, so this buffer is not one of those that all writes wait for.
        ByteBuffer part = ByteBuffer.allocate(Math.min(length, 16 * FRAME_BYTES));
        for (int done = 0; done < length; done += part.limit()) {
            source.read(part.clear().limit(Math.min(part.capacity(), length - done)));
            write(block, done, part.position(0));
        }
    }

    /** Writes the buffer's remaining bytes, for which there is room. Its position does not move. */
    public void write(DirtyBlock block, int offset, ByteBuffer from) throws IOException {
        if (!block.isWritable()) {
            throw new IllegalStateException("a committed block cannot change");
        }
        int end = offset + from.remaining();
        if (from.isDirect()
                && offset % FRAME_BYTES == 0
                && offset <= block.length()
                && (end % FRAME_BYTES == 0 || end >= block.length())) {
            store(block, offset, offset, from, from.position(), from.remaining());
            return;
        }
        // Whole frames are put together: the bytes around the write, and zeros in a gap before it.
        int first = Math.min(offset, block.length());
        int start = first - first % FRAME_BYTES;
        int stop = Math.max(end, Math.min(block.length(), Frames.countFor(end) * FRAME_BYTES));
        staging.acquireUninterruptibly();
        ByteBuffer frames = buffers.take(Block.BYTES);
        try {
            block.read(start, frames, first - start);
            frames.position(first - start).put(new byte[offset - first]).put(from.duplicate());
            block.read(end, frames, stop - end);
            store(block, start, first, frames, 0, stop - start);
        } finally {
            buffers.giveBack(frames);
            staging.release();
        }
    }

    /** Takes whole frames from {@code start} on, and writes them from {@code changed} on. */
    private static void store(DirtyBlock block, int start, int changed, ByteBuffer data, int at, int length)
            throws IOException {
        BlockReplica copy = block.copy;
        int end = start + length;
        try {
            copy.volume().slots().write(copy.slot, changed, data, at + changed - start, end - changed);
        } catch (IOException e) {
            copy.volume().failed(e);
            throw e;
        }
        if (block.sums.length < Frames.countFor(end)) {
            block.sums = Arrays.copyOf(block.sums, Frames.countFor(end));
        }
        for (int done = 0; done < length; done += FRAME_BYTES) {
            int frame = (start + done) / FRAME_BYTES;
            block.sums[frame] = Frames.sum(copy.block, frame, data, at + done, Math.min(FRAME_BYTES, length - done));
        }
        if (end == Block.BYTES && copy.length < end) {
            copy.volume().slots().startWriteOut(copy.slot);
        }
        copy.length = Math.max(copy.length, end);
    }

    /** Returns once the blocks' bytes are on their disks. */
    public void sync(Collection<DirtyBlock> blocks) throws IOException {
        for (Volume volume :
                blocks.stream().map(block -> block.copy.volume()).distinct().toList()) {
            try {
                volume.slots().sync();
            } catch (IOException e) {
                volume.failed(e);
                throw e;
            }
        }
        for (DirtyBlock block : blocks) {
            Volume volume = block.copy.volume();
            if (block.syncFailures != volume.slots().syncFailures()
                    || !volume.slots().isCurrent()) {
                throw new IOException("the volume " + volume.directory() + " failed while it held this file's writes");
            }
        }
    }

    /** One image of the file is done with the block. The last frees it, by when no durable record may name it. */
    public void release(DirtyBlock block) {
        if (block.holders.decrementAndGet() == 0 && block.copy.block.state().isDirty()) {
            block.copy.block.become(BlockState.INVALIDATING);
            block.copy.volume().release(block.copy.slot, block.chargedBytes);
            block.copy.volume().space().countDirty(-block.chargedBytes);
            block.copy.block.become(BlockState.INVALID);
        }
    }

    /** Gives an uploaded block to the content that the origin now has, and adds its clean record. */
    public void relabel(DirtyBlock block, long contentId, Batch batch) {
        int[] plain = block.frameCrcs();
        block.copy.block.contentId = contentId;
        block.sums = Frames.reseeded(block.copy.block, plain);
        batch.put(block.copy.key(), block.copy.record(false, block.sums));
    }

    /** Makes a relabelled block clean, and so evictable. Its clean record must be durable first. */
    public void makeClean(DirtyBlock block) {
        BlockReplica copy = block.copy;
        Space space = copy.volume().space();
        space.countDirty(-block.chargedBytes);
        space.release(block.chargedBytes - copy.charge());
        store.adopt(copy, block.sums);
    }

    /** Moves the clean blocks that an upload left unchanged to the new content, without touching their bytes. */
    public void inherit(long fromId, long toId, IntPredicate unchanged) {
        for (Block old : index.blocksOf(fromId)) {
            if (unchanged.test(old.index) && old.state() == BlockState.CLEAN) {
                store.transfer(old, toId);
            }
        }
    }
}
