package org.larderfs.internal.draft;

import java.io.IOException;
import java.nio.ByteBuffer;
import org.larderfs.internal.block.Block;
import org.larderfs.internal.block.DirtyBlock;
import org.larderfs.internal.block.DirtyBlocks;
import org.larderfs.internal.read.Descriptor;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.util.IoAction;
import org.larderfs.internal.util.IoSupplier;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Range;

/** Writes to and truncates a draft's current image. It never waits for an upload: without room it changes nothing. */
final class ImageEditor {
    private final long draftId;
    private final FileImage image;
    private final DirtyBlocks dirty;
    private final Clock clock;

    ImageEditor(long draftId, FileImage image, DirtyBlocks dirty, Clock clock) {
        this.draftId = draftId;
        this.image = image;
        this.dirty = dirty;
        this.clock = clock;
    }

    /** Writes bytes that lie within one block. Returns false if there is no room now. */
    boolean write(ObjectPath path, long offset, ByteBuffer from, IoSupplier<Descriptor> base) throws IOException {
        image.requireWhole();
        int index = Block.indexOf(offset);
        int inBlock = (int) (offset % Block.BYTES);
        int end = inBlock + from.remaining();
        DirtyBlock block = image.blocks().get(index);
        if (block != null && block.isWritable()) {
            if (!dirty.grow(block, end)) {
                return false;
            }
            dirty.write(block, inBlock, from);
        } else {
            int stored = image.storedBytes(index);
            // A write that covers all there is needs nothing of the old block: no clone, and no fetch.
            int kept = inBlock == 0 && end >= stored ? 0 : stored;
            DirtyBlock clone = dirty.create(draftId, index, path, image.sizeBytes(), Math.max(kept, end));
            if (clone == null) {
                return false;
            }
            install(clone, kept, base, () -> dirty.write(clone, inBlock, from));
        }
        image.written(offset + from.remaining(), clock.epochNanos());
        return true;
    }

    /** Returns false if there is no room now for the shortened clone of the last block. */
    boolean truncate(ObjectPath path, long sizeBytes, IoSupplier<Descriptor> base) throws IOException {
        int index = Block.indexOf(sizeBytes);
        int kept = (int) (sizeBytes % Block.BYTES);
        DirtyBlock last = image.blocks().get(index);
        if (last != null && kept > 0 && last.length() > kept) {
            DirtyBlock clone = dirty.create(draftId, index, path, image.sizeBytes(), kept);
            if (clone == null) {
                return false;
            }
            install(clone, kept, base, () -> {});
        }
        image.resize(sizeBytes, clock.epochNanos()).forEach(dirty::release);
        return true;
    }

    /** Fills a range that lies within one block with zeros, and keeps the size. Returns false if there is no room now. */
    boolean zero(ObjectPath path, Range range, IoSupplier<Descriptor> base) throws IOException {
        image.requireWhole();
        int index = Block.indexOf(range.offset());
        int from = (int) (range.offset() % Block.BYTES);
        int stored = image.storedBytes(index);
        if (from + range.length() < stored) {
            return write(path, range.offset(), ByteBuffer.allocate((int) range.length()), base);
        }
        if (from < stored) {
            // What lies behind a block's last byte reads as zeros, so the block is cut off after one of them.
            DirtyBlock clone = dirty.create(draftId, index, path, image.sizeBytes(), from + 1);
            if (clone == null) {
                return false;
            }
            install(clone, from, base, () -> dirty.write(clone, from, ByteBuffer.allocate(1)));
            image.written(0, clock.epochNanos());
        }
        return true;
    }

    /** Gives a new block the first {@code keptBytes} that are in its place and then a change, and puts it there. */
    private void install(DirtyBlock clone, int keptBytes, IoSupplier<Descriptor> base, IoAction change)
            throws IOException {
        try {
            dirty.load(clone, keptBytes, into -> image.read(into, Block.startOf(clone.index()) + clone.length(), base));
            change.run();
        } catch (IOException | RuntimeException e) {
            dirty.release(clone);
            throw e;
        }
        DirtyBlock old = image.put(clone);
        if (old != null) {
            dirty.release(old);
        }
    }
}
