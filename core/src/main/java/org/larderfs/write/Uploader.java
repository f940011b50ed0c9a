package org.larderfs.write;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.larderfs.block.Block;
import org.larderfs.block.DirtyBlock;
import org.larderfs.model.Attributes;
import org.larderfs.model.Failures;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.ObjectPath;
import org.larderfs.model.Range;
import org.larderfs.origin.Download;
import org.larderfs.origin.WritableOrigin;
import org.larderfs.tracking.Batch;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Brings the origin in line with one draft. It runs on a thread of the background writer, one at a time per draft. */
final class Uploader {
    private static final Logger log = LoggerFactory.getLogger(Uploader.class);
    private static final long PART_BYTES_MAX = 256L << 20;

    private final Context context;
    private final Rebase rebase;
    private final Remnants remnants;

    Uploader(Context context, Remnants remnants) {
        this.context = context;
        this.rebase = new Rebase(context);
        this.remnants = remnants;
    }

    /** Sends the committed image or the deletion. Returns false if the file had to be stored under another name. */
    boolean send(Draft draft, Transfer transfer) throws IOException {
        ObjectPath path = draft.path;
        context.remote().call(transfer.progress, () -> {
            transfer.beginAttempt();
            if (draft.link == Draft.Link.DELETING) {
                delete(draft, transfer);
            } else {
                withSnapshot(draft, transfer, snapshot -> upload(draft, snapshot, transfer));
            }
            return path;
        });
        return path.equals(draft.path);
    }

    private interface Use {
        void accept(Snapshot snapshot) throws IOException;
    }

    private void withSnapshot(Draft draft, Transfer transfer, Use use) throws IOException {
        Optional<Snapshot> taken = draft.compute(() -> Optional.ofNullable(draft.committed)
                .map(committed ->
                        new Snapshot(draft, committed, context.reader(), transfer, context.counters().sentBytes)));
        if (taken.isPresent()) {
            try {
                use.accept(taken.get());
            } finally {
                draft.edit(() -> taken.get().end(context.dirty()));
            }
        }
    }

    private void upload(Draft draft, Snapshot snapshot, Transfer transfer) throws IOException {
        Fingerprint earlier = draft.attempt;
        Attributes found = ownUpload(draft, transfer);
        if (found != null && earlier != null) {
            if (isOf(snapshot, earlier, draft)) {
                finish(draft, snapshot, found);
            } else {
                // The background writer comes again for what is newer.
                draft.edit(() -> rebase.ontoEarlier(draft, found));
            }
            return;
        }
        try {
            finish(draft, snapshot, store(draft, snapshot));
        } catch (LarderException e) {
            if (e.reason() == Reason.NOT_FOUND && draft.spill == null) {
                makeParents(draft.path);
            } else if (e.reason() != Reason.STALE || !stepAside(draft)) {
                throw e;
            }
            finish(draft, snapshot, store(draft, snapshot));
        }
    }

    /** One attempt at finding out what became of an upload that was cut off, without sending anything. */
    void resolve(Draft draft) throws IOException {
        Attributes found = ownUpload(draft, new Transfer(() -> {}));
        draft.edit(() -> {
            draft.attempt = null;
            if (found != null) {
                rebase.ontoEarlier(draft, found);
            }
        });
    }

    /** The base is gone from the origin if our upload replaced it, so only what is at hand can be compared. */
    private static boolean isOf(Snapshot snapshot, Fingerprint earlier, Draft draft) throws IOException {
        try {
            return earlier.sizeBytes() == snapshot.sizeBytes()
                    && earlier.equals(snapshot.fingerprint(sentOf(draft), snapshot.sizeBytes()));
        } catch (LarderException e) {
            if (e.reason() != Reason.STALE) {
                throw e;
            }
            return false;
        }
    }

    private static Fingerprint sentOf(Draft draft) {
        Spill spill = draft.spill;
        return spill == null ? Fingerprint.EMPTY : spill.sent();
    }

    private Attributes store(Draft draft, Snapshot snapshot) throws IOException {
        Fingerprint fingerprint = snapshot.fingerprint(sentOf(draft), snapshot.sizeBytes());
        draft.edit(() -> {
            if (draft.link != Draft.Link.NAMED) {
                throw new IOException("the file was deleted");
            }
            draft.attempt = fingerprint;
            context.ledger().save(draft, new Batch());
        });
        Spill spill = draft.spill;
        if (spill == null) {
            return context.origin().put(draft.path, draft.expected, snapshot);
        }
        WritableOrigin.Parts parts = context.origin().parts().orElseThrow();
        List<String> receipts = new ArrayList<>(spill.receipts());
        for (long offset = spill.sent().sizeBytes(); offset < snapshot.sizeBytes(); ) {
            int number = receipts.size() + 1;
            long end = Math.min(snapshot.sizeBytes(), offset + Math.max(PART_BYTES_MAX, parts.partBytesMin(number)));
            receipts.add(parts.send(draft.path, spill.handle(), number, snapshot, Range.between(offset, end)));
            offset = end;
        }
        return parts.complete(draft.path, spill.handle(), receipts, draft.expected);
    }

    private void finish(Draft draft, Snapshot snapshot, Attributes stored) throws IOException {
        Attributes shown = draft.compute(() -> {
            rebase.onto(draft, snapshot, stored);
            return context.localAttributes().shown(draft.path, stored);
        });
        context.counters().uploads.increment();
        try {
            boolean overtaken = shown.mtimeNanos() != snapshot.mtimeNanos() || shown.mode() != snapshot.mode();
            if (overtaken && draft.local == null && draft.link == Draft.Link.NAMED) {
                draft.whileRelabelling(
                        () -> new Metadata(context).store(draft.path, stored, shown.mtimeNanos(), shown.mode()));
            }
            new Metadata(context).restoreDirectory(draft.path.parent());
        } catch (IOException e) {
            log.debug("Times near {} are kept only locally: {}", draft.path, Failures.describe(e));
        }
    }

    /** What is at the origin, if it is the upload whose answer never came. */
    private @Nullable Attributes ownUpload(Draft draft, Transfer transfer) throws IOException {
        Fingerprint attempt = draft.attempt;
        Attributes present = attempt == null ? null : context.statAtOrigin(draft.path);
        if (attempt == null
                || present == null
                || isExpected(draft, present)
                || present.kind() != Kind.FILE
                || present.sizeBytes() != attempt.sizeBytes()) {
            return null;
        }
        Fingerprint found = Fingerprint.EMPTY;
        if (present.sizeBytes() > 0) {
            try (Download download = context.remote()
                    .download(draft.path, present, new Range(0, present.sizeBytes()), transfer.progress)) {
                found = found.extendedTo(present.sizeBytes(), Map.of(), (into, offset) -> download.readFully(into));
                download.confirm();
            }
        }
        return found.equals(attempt) ? present.withVersion(present.version().settled()) : null;
    }

    private static boolean isExpected(Draft draft, @Nullable Attributes present) {
        Attributes expected = draft.expected;
        return expected == null ? present == null : present != null && present.matches(expected);
    }

    /** If somebody else has changed the path, moves the draft to a conflict name. Returns whether to try again. */
    private boolean stepAside(Draft draft) throws IOException {
        ObjectPath path = draft.path;
        Attributes theirs = context.statAtOrigin(path);
        if (isExpected(draft, theirs)) {
            return false;
        }
        Spill spill = draft.spill;
        if (spill != null
                && theirs != null
                && !context.origin().parts().orElseThrow().canChangeName()) {
            throw new LarderException(
                    Reason.EXISTS,
                    "someone else has changed it, and the parts that were sent can only take this name; move their version away at the origin");
        }
        ObjectPath ours = spill != null && theirs == null ? path : ConflictNames.beside(path);
        return draft.compute(() -> {
            if (draft.link != Draft.Link.NAMED) {
                return false;
            }
            context.inodes().changed(path, theirs);
            if (!ours.equals(path)) {
                context.drafts().move(draft, ours);
                context.counters().conflict(path, ours);
            }
            draft.expected = null;
            draft.attempt = null;
            context.ledger().save(draft, new Batch());
            return true;
        });
    }

    /** Somebody has removed the directory. The file must not be lost over that. */
    private void makeParents(ObjectPath path) throws IOException {
        ObjectPath parent = path.parent();
        if (!parent.isRoot() && context.statAtOrigin(parent) == null) {
            makeParents(parent);
            context.origin().makeDirectory(parent);
            context.inodes().changed(parent, context.origin().stat(parent));
        }
    }

    private void delete(Draft draft, Transfer transfer) throws IOException {
        remnants.rescue(draft, transfer);
        Spill spill = draft.spill;
        if (spill != null) {
            context.origin().parts().orElseThrow().abort(draft.path, spill.handle());
        }
        if (draft.expected != null || draft.attempt != null) {
            Attributes present = context.statAtOrigin(draft.path);
            if (present != null && (isExpected(draft, present) || ownUpload(draft, transfer) != null)) {
                context.origin().delete(draft.path);
                present = null;
            } else if (present != null) {
                log.warn("{} was deleted here, but someone else has changed it at the origin, so it stays", draft.path);
            }
            context.inodes().changed(draft.path, present);
        }
        draft.edit(() -> {
            draft.link = Draft.Link.UNLINKED;
            context.drafts().unname(draft);
            context.ledger().save(draft, new Batch());
        });
    }

    /** Whether a part could be sent now, to make room for a file that is written from start to end. */
    boolean canSpill(Draft draft) {
        Attributes local = draft.local;
        Spill spill = draft.spill;
        Optional<WritableOrigin.Parts> parts = context.origin().parts();
        return local != null
                && parts.isPresent()
                && draft.appending
                && draft.link == Draft.Link.NAMED
                && draft.attempt == null
                && local.sizeBytes() - sentOf(draft).sizeBytes()
                        > wholeBlocks(parts.get()
                                .partBytesMin(
                                        spill == null ? 1 : spill.receipts().size() + 1));
    }

    private static long wholeBlocks(long bytes) {
        return Block.startOf(Block.countFor(bytes));
    }

    /** Sends the next part of a file that is still being written, and frees its blocks. */
    void spill(Draft draft, Transfer transfer, long partBytesWanted) throws IOException {
        WritableOrigin.Parts parts = context.origin().parts().orElseThrow();
        Spill before = draft.spill;
        int number = before == null ? 1 : before.receipts().size() + 1;
        long start = sentOf(draft).sizeBytes();
        long end = draft.compute(() -> {
            if (!canSpill(draft)) {
                return start;
            }
            context.ledger().commit(draft);
            long wanted = wholeBlocks(Math.max(parts.partBytesMin(number), Math.min(PART_BYTES_MAX, partBytesWanted)));
            draft.sealedBytes = Math.min(start + wanted, Block.startOf(Block.indexOf(draft.current.sizeBytes - 1)));
            return draft.sealedBytes;
        });
        try {
            if (end > start) {
                withSnapshot(
                        draft,
                        transfer,
                        snapshot -> sendPart(draft, snapshot, transfer, number, Range.between(start, end)));
            }
        } finally {
            draft.edit(() -> draft.sealedBytes = sentOf(draft).sizeBytes());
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
}
