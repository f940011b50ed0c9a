package org.larderfs.internal.overlay;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicBoolean;
import org.larderfs.internal.block.Block;
import org.larderfs.internal.block.DirtyBlocks;
import org.larderfs.internal.draft.BaseFiles;
import org.larderfs.internal.draft.BaseReader;
import org.larderfs.internal.draft.Draft;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;

/** One reading of a draft from start to end that goes on past what cannot be read. */
public final class Salvage {
    private static final int FRAME_BYTES = DirtyBlocks.FRAME_BYTES;

    /** Takes the remaining bytes of a buffer, which belong at an offset. */
    @FunctionalInterface
    public interface ByteSink {
        void accept(long offset, ByteBuffer bytes) throws IOException;
    }

    private final Draft draft;
    private final BaseFiles bases;
    private final BaseRecovery recovery;
    private final BaseView base;
    private final ByteBuffer buffer = ByteBuffer.allocate(Block.BYTES);
    private final List<Range> missing = new ArrayList<>();

    /** Set once the origin has failed to give bytes of the base. Asking again for each frame could take days. */
    private boolean originFailed;

    Salvage(Draft draft, BaseFiles bases, BaseRecovery recovery) {
        this.recovery = recovery;
        this.draft = draft;
        this.bases = bases;
        this.base = new BaseView(bases);
    }

    /** Returns the ranges that could not be read. */
    List<Range> run(ByteSink sink) throws IOException {
        Attributes before = Objects.requireNonNull(draft.localAttributes());
        try (base) {
            for (int index = 0; index < Block.countFor(before.sizeBytes()); index++) {
                Range block = new Range(Block.startOf(index), Block.lengthOf(index, before.sizeBytes()));
                if (read(block)) {
                    sink.accept(block.offset(), buffer);
                } else {
                    readFrames(block, sink);
                }
            }
        }
        Attributes after = draft.localAttributes();
        if (after != null && !after.version().equals(before.version())) {
            throw new LarderException(
                    Reason.STALE, draft.path() + " was written to during the export; end its program first");
        }
        return missing;
    }

    private void readFrames(Range block, ByteSink sink) throws IOException {
        for (long offset = block.offset(); offset < block.end(); offset += FRAME_BYTES) {
            Range frame = new Range(offset, Math.min(FRAME_BYTES, block.end() - offset));
            if (read(frame)) {
                sink.accept(offset, buffer);
            } else if (!missing.isEmpty() && missing.get(missing.size() - 1).end() == offset) {
                missing.add(Range.between(missing.remove(missing.size() - 1).offset(), frame.end()));
            } else {
                missing.add(frame);
            }
        }
    }

    /** Returns whether the buffer has the range. */
    private boolean read(Range range) {
        AtomicBoolean fromBase = new AtomicBoolean();
        try {
            BaseReader reader = version -> {
                if (originFailed && !bases.isCached(version, range)) {
                    throw new IOException("not cached");
                }
                fromBase.set(true);
                return base.of(version);
            };
            recovery.using(draft, () -> draft.read(buffer.clear().limit((int) range.length()), range.offset(), reader));
            buffer.flip();
            return true;
        } catch (IOException e) {
            originFailed |= fromBase.get();
            return false;
        }
    }
}
