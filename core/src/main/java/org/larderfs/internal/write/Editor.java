package org.larderfs.internal.write;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Map;
import org.larderfs.internal.block.Block;
import org.larderfs.internal.block.DirtyBlock;
import org.larderfs.internal.block.DirtyBlocks;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/** Changes the current image of a draft. Each method runs under the draft's write lock, and waits for no upload. */
final class Editor {
    private final DirtyBlocks dirty;

    Editor(DirtyBlocks dirty) {
        this.dirty = dirty;
    }

    /** Writes bytes that lie within one block. Returns false, with nothing changed, if there is no room now. */
    boolean write(Draft draft, Image.Base base, long offset, ByteBuffer from) throws IOException {
        requireWritable(draft, offset);
        Image image = draft.current;
        image.requireWhole();
        int index = Block.indexOf(offset);
        int inBlock = (int) (offset % Block.BYTES);
        int end = inBlock + from.remaining();
        DirtyBlock block = image.blocks.get(index);
        if (block != null && block.isWritable()) {
            if (!dirty.grow(block, end)) {
                return false;
            }
            dirty.write(block, inBlock, from);
        } else {
            int stored = image.storedBytes(index);
            // A write that covers all there is needs nothing of the old block: no clone, and no fetch.
            int kept = inBlock == 0 && end >= stored ? 0 : stored;
            if (!replace(draft, base, index, kept, Math.max(kept, end), fresh -> dirty.write(fresh, inBlock, from))) {
                return false;
            }
        }
        draft.appending = offset + from.remaining() >= image.sizeBytes;
        image.sizeBytes = Math.max(image.sizeBytes, offset + from.remaining());
        draft.changed();
        return true;
    }

    /** Returns false, with nothing changed, if there is no room now. */
    boolean truncate(Draft draft, Image.Base base, long sizeBytes) throws IOException {
        requireWritable(draft, sizeBytes);
        Image image = draft.current;
        int index = Block.indexOf(sizeBytes);
        int kept = (int) (sizeBytes % Block.BYTES);
        DirtyBlock cut = image.blocks.get(index);
        if (cut != null && kept > 0 && cut.length() > kept && !replace(draft, base, index, kept, kept, fresh -> {})) {
            return false;
        }
        Map<Integer, DirtyBlock> beyond = image.blocks.tailMap(Block.countFor(sizeBytes));
        draft.touched.addAll(beyond.keySet());
        beyond.values().forEach(dirty::release);
        beyond.clear();
        image.sizeBytes = sizeBytes;
        image.lostBlocks = sizeBytes == 0 ? 0 : image.lostBlocks;
        image.baseBytes = Math.min(image.baseBytes, sizeBytes);
        image.floorBytes = Math.min(image.floorBytes, sizeBytes);
        draft.changed();
        return true;
    }

    private interface Change {
        void apply(DirtyBlock fresh) throws IOException;
    }

    /** Puts a new block in a place, made of the first {@code keptBytes} that are there and a change. */
    private boolean replace(Draft draft, Image.Base base, int index, int keptBytes, int roomBytes, Change change)
            throws IOException {
        Image image = draft.current;
        DirtyBlock fresh = dirty.create(draft.id, index, draft.path, image.sizeBytes, roomBytes);
        if (fresh == null) {
            return false;
        }
        try {
            dirty.load(fresh, keptBytes, into -> image.read(into, Block.startOf(index) + fresh.length(), base));
            change.apply(fresh);
        } catch (IOException | RuntimeException e) {
            dirty.release(fresh);
            throw e;
        }
        DirtyBlock old = image.blocks.put(index, fresh);
        if (old != null) {
            dirty.release(old);
        }
        draft.touched.add(index);
        return true;
    }

    private static void requireWritable(Draft draft, long offset) throws LarderException {
        if (draft.link == Draft.Link.SUPERSEDED) {
            throw new LarderException(Reason.STALE, draft.path + " was replaced at the origin; open it again");
        }
        draft.requireLocal(offset);
    }
}
