package org.larderfs.internal.block;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.LongConsumer;
import java.util.function.Predicate;
import java.util.stream.LongStream;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.content.Catalog;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.tier.Oracle;
import org.larderfs.internal.tier.Tiers;
import org.larderfs.internal.tracking.Tracking;
import org.larderfs.internal.util.Hashes;
import org.larderfs.internal.util.ReadCounters;
import org.larderfs.internal.volume.Volume;
import org.larderfs.stats.Status;

/**
 * Whole blocks of contents, in tiers. A miss claims its block before any I/O, so one fetch serves all who want it.
 *
 * <p>A block that no volume will take stays in its buffer for a while, parked, so that a full or broken cache still
 * streams without fetching a block for each read.
 */
public final class BlockCache implements Catalog.Holder {
    public static final int PARKED_MAX = 16;

    /** How a read of a stored block went. */
    public enum Served {
        NO,
        FROM_CACHE,
        /** From a volume, but fetched a moment ago for this purpose: no hit. */
        JUST_FETCHED
    }

    private final Tiers tiers;
    private final RetryingOrigin remote;
    private final Admission admission;
    private final BlockIndex index;
    private final Buffers buffers = new Buffers();
    private final Deque<Fill> parked = new ArrayDeque<>();
    private final AtomicInteger busyQueue = new AtomicInteger();
    private final ReplicaStore store;
    private final StoredBlocks stored;
    private final DirtyBlocks dirty;

    public BlockCache(
            Tracking tracking,
            Tiers tiers,
            Catalog catalog,
            RetryingOrigin remote,
            Admission admission,
            ReadCounters counters) {
        this.tiers = tiers;
        this.remote = remote;
        this.admission = admission;
        this.index = new BlockIndex(tiers.volumes());
        this.store = new ReplicaStore(tracking, tiers, catalog, index, counters);
        this.stored = new StoredBlocks(tiers, index, store);
        this.dirty = new DirtyBlocks(tiers, store, index, buffers);
    }

    public void restore(boolean crashed) throws IOException {
        dirty.restore(store.restore(crashed));
    }

    public DirtyBlocks dirty() {
        return dirty;
    }

    /** The block in whatever state, without a lock. */
    public @Nullable Block find(CachedVersion content, int blockIndex) {
        return index.find(content.id(), blockIndex);
    }

    public boolean isStored(CachedVersion content, int blockIndex) {
        Block block = find(content, blockIndex);
        return block != null && block.state().isStored();
    }

    /** Whether each block is stored or filling, in constant time. */
    public boolean hasAll(CachedVersion content) {
        return index.countOf(content.id()) == Block.countFor(content.sizeBytes());
    }

    /** Finds the block or claims it. {@code forReader}: its first reading is then no hit. */
    public Lookup lookup(CachedVersion content, int blockIndex, boolean forReader) {
        Block mine = new Block(content.id(), blockIndex, BlockState.INVALID);
        int length = Block.lengthOf(blockIndex, content.sizeBytes());
        Fill fill = new Fill(mine, length);
        mine.become(BlockState.FILLING);
        mine.fill = fill;
        mine.unreadBytes = forReader ? length : 0;
        Block found = index.addIfAbsent(mine);
        if (found != mine) {
            Fill other = found.fill;
            return new Lookup(other == null ? Lookup.Outcome.HIT_IDLE : Lookup.Outcome.HIT_BUSY, other);
        }
        List<Volume> places = placesFor(content, blockIndex);
        boolean room = !places.isEmpty() && places.get(0).space().hasRoom(length);
        return new Lookup(room ? Lookup.Outcome.MISS_INVALID_IDLE : Lookup.Outcome.MISS, fill);
    }

    /** The volumes that a block would be written to, in the oracle's order. */
    public List<Volume> placesFor(CachedVersion content, int blockIndex) {
        return tiers.placesFor(new Oracle.Subject(
                content.originRef().path(), content.sizeBytes(), Hashes.mix(content.id(), blockIndex)));
    }

    /**
     * Reads checked bytes of a stored block to the buffer's position, which does not move.
     *
     * @param visit whether this reader comes to the block anew, rather than going on in it
     */
    public Served read(CachedVersion content, Block block, int offset, ByteBuffer into, int length, boolean visit) {
        return stored.read(content, block, offset, into, length, visit);
    }

    /** As {@link #read}, but for no reader: it counts as no use, and starts no copy. Returns whether it worked. */
    public boolean peek(Block block, int offset, ByteBuffer into, int length) {
        return stored.peek(block, offset, into, length);
    }

    /** Takes bytes of a filling block if they have arrived. */
    public boolean readArrived(Block block, int offset, ByteBuffer into, int length) {
        Fill fill = block.fill;
        return fill != null && fill.tryRead(offset, into, length);
    }

    /** Waits in the busy queue for bytes of a filling block. Returns false if the block must be looked up again. */
    public boolean await(Fill fill, int offset, ByteBuffer into, int length) throws IOException {
        busyQueue.incrementAndGet();
        try {
            return fill.await(offset, into, length, remote, admission);
        } finally {
            busyQueue.decrementAndGet();
        }
    }

    /** Gives a fill that the caller has taken its buffer. */
    public ByteBuffer begin(Fill fill) {
        return fill.begin(buffers.take((int) fill.range().length()));
    }

    /** Stores a fill whose buffer is full and validated. Returns false if no volume took it. */
    public boolean complete(CachedVersion content, Fill fill, ByteBuffer data) {
        int length = (int) fill.range().length();
        fill.arrived(length);
        int[] sums = Frames.sumsOf(fill.block, data, length);
        List<Volume> places = placesFor(content, fill.index());
        for (int i = 0; i < places.size(); i++) {
            if (store.write(fill.block, places.get(i), data, length, sums)) {
                end(fill, null);
                if (i + 1 < places.size()) {
                    store.tiering().requestCopies(fill.block);
                }
                return true;
            }
        }
        Fill oldest;
        synchronized (parked) {
            parked.addLast(fill);
            oldest = parked.size() > PARKED_MAX ? parked.removeFirst() : null;
        }
        if (oldest != null) {
            abandon(oldest, null);
        }
        return false;
    }

    /** Gives up a fill that the caller has taken. Its readers get the failure or, with none, try again. */
    public void abandon(Fill fill, @Nullable IOException failure) {
        store.forget(fill.block, BlockState.FILLING);
        end(fill, failure);
    }

    private void end(Fill fill, @Nullable IOException failure) {
        fill.block.fill = null;
        ByteBuffer buffer = fill.end(failure);
        if (buffer != null) {
            buffers.giveBack(buffer);
        }
    }

    /** Counts a use of every block of a content that the kernel served from its own pages. */
    public void touchAll(CachedVersion content) {
        stored.touchAll(content.id());
    }

    /** Checks every copy of a stored block and drops the damaged ones. Returns how many those were. */
    public int verify(Block block) {
        return stored.verify(block);
    }

    /** Copies a block, on this thread, to those of the volumes that lack it and that the oracle wants it in. */
    public void spread(Block block, Predicate<Volume> among) {
        store.tiering().spread(block, among);
    }

    /** Names who hears the content's id when a block has lost its last copy. */
    public void onLoss(LongConsumer listener) {
        store.onLoss = listener;
    }

    public void onGuessEnded(GuessListener listener) {
        store.onGuessEnded = listener;
    }

    /** The contents that have blocks, in no order, and some more than once. */
    public LongStream contentIds() {
        return index.contentIds();
    }

    /** A content's blocks, in no order. */
    public List<Block> blocksOf(long contentId) {
        return index.blocksOf(contentId);
    }

    @Override
    public boolean holds(long id) {
        return index.has(id);
    }

    @Override
    public void drop(long id) {
        stored.drop(id);
        idle(id);
    }

    /** Parked blocks are for the readers at hand. Later ones should try the volumes again. */
    @Override
    public void idle(long id) {
        List<Fill> unwanted;
        synchronized (parked) {
            if (parked.isEmpty()) {
                return;
            }
            unwanted =
                    parked.stream().filter(fill -> fill.block.contentId == id).toList();
            parked.removeAll(unwanted);
        }
        unwanted.forEach(fill -> abandon(fill, null));
    }

    public Status.Queues queues() {
        int waitingForRoom = tiers.volumes().stream()
                .mapToInt(volume -> volume.space().waiting())
                .sum();
        return new Status.Queues(
                admission.pending(),
                admission.queued(),
                busyQueue.get() + waitingForRoom,
                tiers.copier().backlog(),
                buffers.bytesOut());
    }
}
