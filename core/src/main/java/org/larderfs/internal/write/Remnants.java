package org.larderfs.internal.write;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Optional;
import java.util.stream.IntStream;
import org.larderfs.internal.block.Block;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.read.VersionReader;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Keeps a file readable for its descriptors after the origin's copy has been deleted or replaced. */
final class Remnants {
    private static final Logger log = LoggerFactory.getLogger(Remnants.class);
    private static final int READ_BYTES = 256 << 10;

    private final Context context;

    Remnants(Context context) {
        this.context = context;
    }

    /** Whether a descriptor may still ask for bytes that only the origin has. If not, the cache keeps what it has. */
    boolean needsOrigin(Draft draft) throws IOException {
        return context.drafts().isOpen(draft)
                && draft.compute(() -> {
                    CachedVersion base = draft.base;
                    boolean cached = base == null
                            || IntStream.range(0, Block.countFor(draft.current.baseBytes))
                                    .allMatch(index -> draft.current.blocks.containsKey(index)
                                            || context.caches().blocks().isStored(base, index));
                    if (cached) {
                        keep(draft);
                    }
                    return !cached;
                });
    }

    private void keep(Draft draft) {
        if (draft.base != null && !draft.baseKept) {
            draft.baseKept = true;
            context.catalog().keep(draft.base.id());
        }
    }

    /** Fetches what the descriptors may still ask for, if it fits in half of the largest volume. */
    void rescue(Draft draft, Transfer transfer) throws IOException {
        if (!needsOrigin(draft)) {
            return;
        }
        long roomBytes = context.caches().tiers().volumes().stream()
                        .mapToLong(volume ->
                                volume.space().steadyBytes() - volume.space().dirtyBytes())
                        .max()
                        .orElse(0)
                / 2;
        Optional<VersionReader> opened = draft.compute(() -> {
            if (draft.base == null || draft.base.sizeBytes() > roomBytes) {
                return Optional.empty();
            }
            keep(draft);
            return Optional.of(context.reader().open(draft.base));
        });
        if (opened.isEmpty()) {
            log.warn(
                    "{} is open and too large to keep once it is gone from the origin; reads of it may fail",
                    draft.path);
            return;
        }
        try (VersionReader file = opened.get()) {
            ByteBuffer buffer = ByteBuffer.allocate(READ_BYTES);
            for (long offset = 0;
                    offset < file.attributes().sizeBytes() && context.drafts().isOpen(draft);
                    offset += READ_BYTES) {
                transfer.moved(file.read(buffer.clear(), offset));
            }
        } catch (LarderException e) {
            if (e.reason() != Reason.STALE) {
                throw e;
            }
        }
    }
}
