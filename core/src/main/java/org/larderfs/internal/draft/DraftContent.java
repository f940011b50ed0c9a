package org.larderfs.internal.draft;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.Objects;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.block.Block;
import org.larderfs.internal.block.DirtyBlock;
import org.larderfs.internal.block.DirtyBlocks;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.read.Descriptor;
import org.larderfs.internal.util.IoSupplier;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;

/**
 * The bytes of a draft, as up to three images that share their blocks: the <i>current</i> one, which programs see, the
 * <i>committed</i> one, to which a crash falls back, and the one that an upload is reading.
 *
 * <p>The changes of block records that its methods cause go into the draft's transaction. Guarded by the draft's lock.
 */
final class DraftContent {
    private static final long NOT_CUT = Long.MAX_VALUE;

    private final DirtyBlocks dirty;
    private final DraftTransaction transaction;
    private final DraftBase base;
    private final FileImage current;
    private final ImageEditor editor;
    private @Nullable FileImage committed;
    private volatile long committedSerial;

    // The least size that a truncation has given the file since the last commit, and between the start of the last
    // upload and that commit. When the upload becomes the base, its bytes beyond these sizes are not the file's.
    private long cutSinceCommit = NOT_CUT;
    private long cutSinceUpload = NOT_CUT;

    /** The parts that have been sent of the current image. */
    private volatile @Nullable PartialUpload parts;

    /** Those of them that are also the start of the committed image. Only these may be published after a crash. */
    private @Nullable PartialUpload committedParts;

    /** The bytes before this have gone to the origin in parts, or are on their way, and are out of reach. */
    private long partsEnd;

    DraftContent(
            FileImage current, ImageEditor editor, DraftBase base, DirtyBlocks dirty, DraftTransaction transaction) {
        this.current = current;
        this.editor = editor;
        this.base = base;
        this.dirty = dirty;
        this.transaction = transaction;
    }

    /** Takes the current image for the committed one, as a restart finds it. */
    void restoreCommitted(@Nullable PartialUpload storedParts) {
        committed = current.copy();
        setParts(storedParts);
        partsEnd = storedParts == null ? 0 : storedParts.sentBytes();
    }

    FileImage current() {
        return current;
    }

    DraftBase base() {
        return base;
    }

    /** May be called without the lock. */
    @Nullable
    PartialUpload parts() {
        return parts;
    }

    @Nullable
    PartialUpload committedParts() {
        return committedParts;
    }

    FileImage.Outline committedOutline() {
        return committed == null ? FileImage.Outline.EMPTY : committed.outline();
    }

    /** May be called without the lock. */
    long committedSerial() {
        return committedSerial;
    }

    boolean hasCommittedImage() {
        return committed != null;
    }

    boolean hasUncommittedWrites() {
        return current.serial() != committedSerial;
    }

    int read(ObjectPath path, ByteBuffer into, long offset, BaseReader reader) throws IOException {
        requireInReach(path, offset);
        return current.read(into, offset, baseThrough(reader));
    }

    int readEach(ObjectPath path, List<Range> ranges, ByteBuffer into, BaseReader reader) throws IOException {
        ByteBuffer rest = into.slice();
        for (Range range : ranges) {
            if (range.end() > current.sizeBytes() || range.length() > rest.capacity() - rest.position()) {
                throw new LarderException(Reason.INVALID, "a range lies past the end of the file or the buffer");
            }
            read(path, rest.limit(rest.position() + (int) range.length()), range.offset(), reader);
        }
        into.position(into.position() + rest.position());
        return rest.position();
    }

    boolean dependsOnOrigin(BaseFiles bases) {
        CachedVersion version = base.version();
        return version != null
                && IntStream.range(0, Block.countFor(current.baseBytes()))
                        .anyMatch(index -> !current.blocks().containsKey(index) && !bases.isStored(version, index));
    }

    boolean write(ObjectPath path, long offset, ByteBuffer from, BaseReader reader) throws IOException {
        requireInReach(path, offset);
        return editor.write(path, offset, from, baseThrough(reader));
    }

    boolean truncate(ObjectPath path, long sizeBytes, BaseReader reader) throws IOException {
        requireInReach(path, sizeBytes);
        boolean done = editor.truncate(path, sizeBytes, baseThrough(reader));
        if (done) {
            cutSinceCommit = Math.min(cutSinceCommit, sizeBytes);
        }
        return done;
    }

    boolean zero(ObjectPath path, Range range, BaseReader reader) throws IOException {
        requireInReach(path, range.offset());
        return editor.zero(path, range, baseThrough(reader));
    }

    private IoSupplier<Descriptor> baseThrough(BaseReader reader) {
        return () -> reader.of(Objects.requireNonNull(base.version()));
    }

    void requireInReach(ObjectPath path, long offset) throws LarderException {
        if (offset < partsEnd) {
            throw new LarderException(
                    Reason.NO_SPACE,
                    path
                            + " is larger than the cache, so its start has been sent and is out of reach until the file is closed");
        }
    }

    void update(AttributeUpdate update) {
        current.update(update);
        if (committed != null) {
            committed.update(update);
        }
    }

    /** Syncs the new blocks, and makes the current image the committed one. */
    void commit() throws IOException {
        List<DirtyBlock> written = current.blocks().values().stream()
                .filter(DirtyBlock::isWritable)
                .toList();
        dirty.sync(written);
        written.forEach(block -> block.commit(transaction.batch()));
        FileImage before = committed;
        committed = current.copy();
        committedSerial = current.serial();
        committedParts = parts;
        cutSinceUpload = Math.min(cutSinceUpload, cutSinceCommit);
        cutSinceCommit = NOT_CUT;
        for (DirtyBlock block :
                before == null ? List.<DirtyBlock>of() : before.blocks().values()) {
            if (current.has(block)) {
                dirty.release(block);
            } else {
                transaction.retire(block);
            }
        }
    }

    /** Gives up the committed image. The holds on its blocks are the caller's, who retires them. */
    List<DirtyBlock> takeCommitted() {
        List<DirtyBlock> blocks =
                committed == null ? List.of() : List.copyOf(committed.blocks().values());
        committed = null;
        return blocks;
    }

    /** Frees what only descriptors needed. */
    void freeCurrent() {
        current.resize(0, 0).forEach(dirty::release);
        base.replace(null);
    }

    /** For an upload in parts that has just been begun, or has ended. */
    void setParts(@Nullable PartialUpload upload) {
        parts = upload;
        committedParts = upload;
    }

    /** Whether the committed image holds room that parts of the current image would never free. */
    boolean committedImageStandsApart(long partBytes) {
        return committed != null
                && parts == null
                && !committed.blocks().isEmpty()
                && !committed.agreesWith(current, new Range(0, partBytes));
    }

    /** Puts a range out of reach of programs, so that it cannot change while it is sent as a part. */
    FileImage beginPart(Range range) {
        partsEnd = range.end();
        return current.copy();
    }

    /** Frees the blocks of a part that the origin has. Returns whether it is a part of the committed image too. */
    boolean partSent(PartialUpload now) {
        PartialUpload before = Objects.requireNonNull(parts);
        Range range = Range.between(before.sentBytes(), now.sentBytes());
        FileImage alike = committed != null
                        && before.equals(committedParts)
                        && committed.agreesWith(current, range)
                        // The last part carries the file's time and mode, so one must be left to send.
                        && committed.sizeBytes() > range.end()
                ? committed
                : null;
        for (DirtyBlock block :
                List.copyOf(current.blocks().headMap(Block.indexOf(range.end())).values())) {
            current.remove(block);
            dirty.release(block);
            if (alike != null && alike.remove(block)) {
                transaction.retire(block);
            }
        }
        parts = now;
        committedParts = alike != null ? now : committedParts;
        return alike != null;
    }

    void endPart(FileImage image) {
        PartialUpload sent = parts;
        partsEnd = sent == null ? 0 : sent.sentBytes();
        image.blocks().values().forEach(dirty::release);
    }

    /** Null if there is no committed image. */
    @Nullable
    FileImage beginUpload(ObjectPath path) throws IOException {
        if (committed == null) {
            return null;
        }
        if (!Objects.equals(parts, committedParts)) {
            // Joining the committed image's parts would destroy the later ones, which exist nowhere else.
            throw new IOException(path + " is larger than the cache, and was written to after its last close or sync");
        }
        cutSinceUpload = NOT_CUT;
        FileImage image = committed.copy();
        image.blocks().values().forEach(DirtyBlock::beginWriteBack);
        return image;
    }

    /** The blocks that the upload's image still has stay dirty. */
    void endUpload(FileImage image) {
        for (DirtyBlock block : image.blocks().values()) {
            block.endWriteBack();
            dirty.release(block);
        }
    }

    /**
     * Makes an uploaded image the base. The draft keeps only what came after it, and the new base inherits the clean
     * blocks that the upload left unchanged.
     */
    void rebase(FileImage sent, CachedVersion stored) {
        FileImage later = Objects.requireNonNull(committed);
        CachedVersion old = base.version();
        if (old != null) {
            dirty.inherit(old.id(), stored.id(), index -> isUnchanged(index, sent, old.sizeBytes()));
        }
        for (DirtyBlock block : List.copyOf(sent.blocks().values())) {
            if (current.remove(block)) {
                dirty.release(block);
            }
            if (later.remove(block)) {
                transaction.retire(block);
            }
            // A block that ends in a hole is shorter than a clean block has to be, so it is not kept.
            if (block.length() == Block.lengthOf(block.index(), sent.sizeBytes())) {
                dirty.relabel(block, stored.id(), transaction.batch());
                sent.remove(block);
                transaction.uploaded(block);
            }
        }
        later.setBaseBytes(Math.min(sent.sizeBytes(), cutSinceUpload));
        current.setBaseBytes(Math.min(later.baseBytes(), cutSinceCommit));
        committed = later.serial() == sent.serial() ? null : later;
        replaceBase(stored);
    }

    private boolean isUnchanged(int index, FileImage sent, long oldSizeBytes) {
        int length = Block.lengthOf(index, oldSizeBytes);
        return !sent.blocks().containsKey(index)
                && Block.startOf(index) >= partsEnd
                && Block.startOf(index) + length <= sent.baseBytes()
                && length == Block.lengthOf(index, sent.sizeBytes());
    }

    /**
     * Makes an earlier image of ours the base, which the origin turned out to have. It had the same bytes wherever the
     * draft has no block, so it serves just as well.
     */
    void rebaseOnEarlierImage(CachedVersion stored) {
        for (FileImage image : List.of(current, Objects.requireNonNull(committed))) {
            image.setBaseBytes(Math.max(image.baseBytes(), partsEnd));
        }
        replaceBase(stored);
    }

    private void replaceBase(CachedVersion stored) {
        base.replace(stored);
        setParts(null);
        partsEnd = 0;
    }
}
