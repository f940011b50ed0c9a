package org.larderfs.internal.write;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import org.larderfs.internal.block.Block;
import org.larderfs.internal.block.DirtyBlock;
import org.larderfs.internal.origin.WritableOrigin;
import org.larderfs.internal.tracking.Batch;
import org.larderfs.model.Attributes;
import org.larderfs.model.Range;

/** Sends a file that is larger than the cache in parts, while it is being written from start to end. */
final class PartSender {
    private static final long PART_BYTES_MAX = 256L << 20;

    private final Context context;

    PartSender(Context context) {
        this.context = context;
    }

    /** Whether a part could be sent now, to make room for a file that is written from start to end. */
    boolean canSpill(Draft draft) {
        Attributes local = draft.local;
        Optional<WritableOrigin.Parts> parts = context.origin().parts();
        return local != null
                && parts.isPresent()
                && draft.appending
                && draft.link == Draft.Link.NAMED
                && draft.attempt == null
                && local.sizeBytes() - draft.spilled().sizeBytes()
                        > wholeBlocks(parts.get().partBytesMin());
    }

    private static long wholeBlocks(long bytes) {
        return Block.startOf(Block.countFor(bytes));
    }

    /** Sends the next part of a file that is still being written, and frees its blocks. */
    void spill(Draft draft, Transfer transfer, long partBytesWanted) throws IOException {
        WritableOrigin.Parts parts = context.origin().parts().orElseThrow();
        Spill before = draft.spill;
        int number = before == null ? 1 : before.receipts().size() + 1;
        long start = draft.spilled().sizeBytes();
        long end = draft.compute(() -> {
            if (!canSpill(draft)) {
                return start;
            }
            context.ledger().commit(draft);
            long wanted = wholeBlocks(Math.max(parts.partBytesMin(), Math.min(PART_BYTES_MAX, partBytesWanted)));
            draft.sealedBytes = Math.min(start + wanted, Block.startOf(Block.indexOf(draft.current.sizeBytes - 1)));
            return draft.sealedBytes;
        });
        try {
            if (end > start) {
                Snapshot.with(
                        context,
                        draft,
                        transfer,
                        snapshot -> sendPart(draft, snapshot, transfer, number, Range.between(start, end)));
            }
        } finally {
            draft.edit(() -> draft.sealedBytes = draft.spilled().sizeBytes());
        }
    }

    private void sendPart(Draft draft, Snapshot snapshot, Transfer transfer, int number, Range range)
            throws IOException {
        WritableOrigin.Parts parts = context.origin().parts().orElseThrow();
        if (draft.spill == null) {
            String handle = context.remote().call(transfer.progress, () -> parts.begin(draft.path));
            draft.edit(() -> {
                draft.spill = new Spill(handle, List.of(), Fingerprint.EMPTY);
                context.ledger().save(draft, new Batch());
            });
        }
        Spill spill = Objects.requireNonNull(draft.spill);
        Fingerprint sent = snapshot.fingerprint(spill.sent(), range.end());
        String receipt = context.remote().call(transfer.progress, () -> {
            transfer.beginAttempt();
            return parts.send(draft.path, spill.handle(), number, snapshot, range);
        });
        draft.edit(() -> {
            Batch batch = new Batch();
            Image committed = draft.committed;
            if (committed != null) {
                for (DirtyBlock block : snapshot.image
                        .blocks
                        .headMap(Block.indexOf(range.end()))
                        .values()) {
                    draft.current.blocks.remove(block.index());
                    context.dirty().release(block);
                    committed.blocks.remove(block.index());
                    block.uncommit(batch);
                    draft.unfreed.add(block);
                }
                draft.spill = spill.with(receipt, sent);
            }
            context.ledger().save(draft, batch);
        });
    }

    /** One attempt at sending the rest of the file and joining its parts. */
    Attributes complete(Draft draft, Snapshot snapshot) throws IOException {
        Spill spill = Objects.requireNonNull(draft.spill);
        WritableOrigin.Parts parts = context.origin().parts().orElseThrow();
        List<String> receipts = new ArrayList<>(spill.receipts());
        for (long offset = spill.sent().sizeBytes(); offset < snapshot.sizeBytes(); ) {
            int number = receipts.size() + 1;
            long end = Math.min(snapshot.sizeBytes(), offset + Math.max(PART_BYTES_MAX, parts.partBytesMin()));
            receipts.add(parts.send(draft.path, spill.handle(), number, snapshot, Range.between(offset, end)));
            offset = end;
        }
        return parts.complete(draft.path, spill.handle(), receipts, draft.expected, snapshot::progressed);
    }
}
