package org.larderfs.internal.draft;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.function.Function;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.block.DirtyBlock;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.read.Descriptor;
import org.larderfs.internal.tracking.Table;
import org.larderfs.internal.util.IoAction;
import org.larderfs.internal.util.IoSupplier;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.larderfs.model.Range;
import org.larderfs.model.UnixAttributes;
import org.larderfs.model.Version;

/**
 * A file that is open on a writable mount, or has changes that the origin lacks. All its descriptors share it, so they
 * see each other's writes. {@link DraftState} has its states and their transitions.
 *
 * <h2>The way of a write</h2>
 *
 * <ol>
 *   <li>{@link #write} puts the bytes into a dirty block of the current image. A block that is committed never changes;
 *       the write goes to a clone of it. Nothing is durable yet.
 *   <li>A close or an fsync calls {@link #commit}. It syncs the new blocks, and then writes their records, the deletion
 *       of those that they replace, and the draft's own record in one transaction. Only when that is on the disk are the
 *       replaced slots freed. So a crash at any moment leaves the file as it was at some commit.
 *   <li>After the write delay the background writer takes the committed image from {@link #uploads}, records its
 *       fingerprint, and sends it on the condition that the origin still has {@link #originVersion}. Programs go on
 *       writing meanwhile. If the answer is lost, the fingerprint tells our upload from another writer's.
 *   <li>When the origin has it, the stored version becomes the base of the draft. One transaction turns the image's dirty
 *       blocks into that version's clean blocks, and deletes the draft's record unless there has been another commit.
 * </ol>
 *
 * <p>Thread-safe. Each method takes the draft's lock by itself.
 */
public final class Draft {
    /** Starts the version of a file that has unsent changes. */
    public static final String VERSION_PREFIX = "local:";

    /** The durable remains of a draft that was renamed over: its record, and holds on its committed blocks. */
    record Remains(long draftId, List<DirtyBlock> blocks) {}

    private final long id;
    private final DraftLock lock = new DraftLock();
    private final DraftLifecycle life;
    private final DraftContent content;
    private final DraftTransaction transaction;
    private final DraftUploads uploads;

    /** What a crash should bring back at this path, for as long as this draft has not been closed or synced. */
    private @Nullable Remains replacedDraft;

    private volatile long appendedTo;

    Draft(long id, DraftLifecycle life, DraftContent content, DraftTransaction transaction) {
        this.id = id;
        this.life = life;
        this.content = content;
        this.transaction = transaction;
        this.uploads = new DraftUploads(lock, life, content, transaction);
        if (life.state().hasChanges()) {
            life.show(currentAttributes());
        }
    }

    public long id() {
        return id;
    }

    public ObjectPath path() {
        return life.path();
    }

    public DraftState state() {
        return life.state();
    }

    public DraftUploads uploads() {
        return uploads;
    }

    /** What the origin has at the path, as far as we know; null for nothing. It is the condition of the upload. */
    public @Nullable Attributes originVersion() {
        return life.originVersion();
    }

    /** What stat says while the file differs from the origin's. */
    public @Nullable Attributes localAttributes() {
        return life.localAttributes();
    }

    /** The version under the dirty blocks. A new file has none. */
    public @Nullable CachedVersion base() {
        return content.base().version();
    }

    /** Where the last write ended, if nothing but a hole comes after it; else 0. */
    public long appendedTo() {
        return appendedTo;
    }

    /** How often a conflict has given it another name than the one that programs know it by. */
    public int conflicts() {
        return life.conflicts();
    }

    /** Counts one more descriptor. Returns false if the draft is no longer the file at its path. */
    public boolean attach(boolean writer) {
        return life.attach(writer);
    }

    /** Counts one more descriptor beside one that is open, whether or not the draft still has its name. */
    public void attachBeside(boolean writer) {
        life.attachBeside(writer);
    }

    public void detach(boolean writer) {
        life.detach(writer);
    }

    public boolean isOpen() {
        return life.isOpen();
    }

    public boolean hasWriters() {
        return life.hasWriters();
    }

    /**
     * Whether the draft is still the file at its path. One without changes is superseded if the origin is known to have
     * another version by now.
     */
    public boolean revalidate(Function<ObjectPath, @Nullable Attributes> lastKnown) {
        return life.revalidate(lastKnown);
    }

    /** Gives up the path, unless the draft has changes. */
    public void supersede() {
        life.supersede();
    }

    /** Runs a change of ours that gives the file a new version at the origin, which must not supersede the draft. */
    public void duringOwnChange(IoAction change) throws IOException {
        life.countOwnChanges(1);
        try {
            change.run();
        } finally {
            life.countOwnChanges(-1);
        }
    }

    /** Frees what nobody needs any more: the data of a deleted file after its last close, or the whole draft. */
    public void releaseIfIdle() throws IOException {
        if (!isOpen()) {
            lock.write(() -> {
                if (life.releaseIfUnused()) {
                    content.freeCurrent();
                }
            });
        }
    }

    public int read(ByteBuffer into, long offset, BaseReader reader) throws IOException {
        return lock.reading(() -> content.read(path(), into, offset, reader));
    }

    public int readv(List<Range> ranges, ByteBuffer into, BaseReader reader) throws IOException {
        return lock.reading(() -> localAttributes() == null
                ? reader.of(Objects.requireNonNull(base())).readv(ranges, into)
                : content.readEach(path(), ranges, into, reader));
    }

    /** Gives the base to a reader, if there is one. It is not replaced or freed meanwhile. */
    public @Nullable Descriptor openBase(BaseReader reader) throws IOException {
        Optional<Descriptor> opened = lock.reading(() -> {
            CachedVersion base = base();
            return base == null ? Optional.empty() : Optional.of(reader.of(base));
        });
        return opened.orElse(null);
    }

    /** Whether the file shows bytes of its base that are not cached. */
    public boolean dependsOnOrigin(BaseFiles bases) throws IOException {
        return lock.reading(() -> content.dependsOnOrigin(bases));
    }

    /** Spares what is cached of the base from eviction, because the origin is about to lose it. */
    public void keepBase() throws IOException {
        lock.write(content.base()::keep);
    }

    /** Writes bytes that lie within one block. Returns false, with nothing changed, if there is no room now. */
    public boolean write(long offset, ByteBuffer from, BaseReader reader) throws IOException {
        return edit(() -> {
            FileImage image = content.current();
            long end = offset + from.remaining();
            // A file that has been given its size in advance is being appended to as well, if no gap is left.
            appendedTo = end >= image.sizeBytes() || (offset <= image.dataEnd() && end >= image.dataEnd()) ? end : 0;
            return content.write(path(), offset, from, reader);
        });
    }

    /** Returns false, with nothing changed, if there is no room now. */
    public boolean truncate(long sizeBytes, BaseReader reader) throws IOException {
        return edit(() -> content.truncate(path(), sizeBytes, reader));
    }

    /** Fills a range within one block with zeros. Returns false, with nothing changed, if there is no room now. */
    public boolean zero(Range range, BaseReader reader) throws IOException {
        return edit(() -> content.zero(path(), range, reader));
    }

    /** An edit that changes nothing leaves a clean draft clean. */
    private boolean edit(IoSupplier<Boolean> change) throws IOException {
        return lock.writing(() -> {
            boolean wasClean = life.claim(this::currentAttributes);
            try {
                return change.get();
            } finally {
                if (content.hasUncommittedWrites()) {
                    life.show(currentAttributes());
                } else if (wasClean) {
                    life.become(DraftState.CLEAN);
                }
            }
        });
    }

    /** Returns false, and does nothing, for a clean draft. Otherwise the next upload takes the change along. */
    public boolean updateLocally(AttributeUpdate update) throws IOException {
        return lock.writing(() -> {
            if (state() == DraftState.CLEAN) {
                return false;
            }
            content.update(update);
            life.show(currentAttributes());
            if (state() == DraftState.UNSENT) {
                stage();
            }
            return true;
        });
    }

    /** The origin has taken a change of attributes that was made while the draft was clean. */
    public void updatedAtOrigin(AttributeUpdate update) throws IOException {
        lock.write(() -> content.update(update));
    }

    /** Makes the file as it is now durable, if it has a name. */
    public void commit() throws IOException {
        lock.write(() -> {
            if (state().hasChanges() && content.hasUncommittedWrites()) {
                transaction.prepareRecord();
                content.commit();
                life.become(DraftState.UNSENT);
                retireReplacedDraft();
                stage();
            }
            transaction.settle();
        });
    }

    /**
     * Takes the name away, durably. Returns false if the draft had lost it already.
     *
     * @param originToFollow whether the origin's file has yet to be deleted
     */
    public boolean unlink(boolean originToFollow) throws IOException {
        return lock.writing(() -> {
            DraftState unnamed = content.parts() == null ? DraftState.UNLINKED : DraftState.ABORTING;
            if (!life.loseName(originToFollow ? DraftState.DELETING : unnamed)) {
                return false;
            }
            content.takeCommitted().forEach(transaction::retire);
            retireReplacedDraft();
            stage();
            transaction.settle();
            return true;
        });
    }

    /**
     * Records that the origin is about to be asked to delete the file, so that a crash finishes the deletion and does
     * not bring the changes back as a conflict. The data stays, because the origin may refuse: then this is taken back.
     */
    public void intendDeletion(boolean intended) throws IOException {
        lock.write(() -> {
            life.setDeletionIntended(intended);
            stage();
            transaction.settle();
        });
    }

    /** Makes the content of a file that has no name durable, for descriptors that the next run takes over. */
    public void keepForNextRun() throws IOException {
        lock.write(() -> {
            content.requireInReach(path(), 0);
            transaction.prepareRecord();
            content.commit();
            // Blocks that were committed earlier lost their records with the name, or with the last restart.
            content.current().blocks().values().forEach(block -> block.record(transaction.batch()));
            transaction
                    .batch()
                    .put(
                            Table.NAMELESS_DRAFTS.key(id),
                            DraftRecord.ofNameless(path(), content).write());
            stage();
            transaction.settle();
        });
    }

    /** Takes the name away, and leaves the deletion of the records to the draft that has taken it. */
    private Optional<Remains> yieldName() throws IOException {
        return lock.writing(() -> {
            if (state() != DraftState.UNSENT || content.parts() != null) {
                unlink(false);
                return Optional.empty();
            }
            transaction.settle();
            life.become(DraftState.UNLINKED);
            return Optional.of(new Remains(id, content.takeCommitted()));
        });
    }

    /**
     * Gives a file that the origin has never seen another name, durably. Until it is closed or synced, a crash still
     * finds the unsent data of the draft that it replaces. The caller holds both paths.
     *
     * @param target what the origin has at the new name
     */
    public void moveOver(ObjectPath to, @Nullable Attributes target, @Nullable Draft replaced) throws IOException {
        lock.write(() -> {
            retireReplacedDraft();
            life.setOriginVersion(target);
            life.moveTo(to);
            replacedDraft = replaced == null ? null : replaced.yieldName().orElse(null);
            if (state() == DraftState.UNSENT) {
                retireReplacedDraft();
            }
            stage();
            transaction.settle();
        });
    }

    /**
     * Follows the origin's file to another path or version. The record is staged, and the caller makes it durable.
     *
     * @param version maps the version that the draft knew to the one that the same bytes have now
     */
    public void follow(ObjectPath to, UnaryOperator<Attributes> version) throws IOException {
        lock.write(() -> {
            Attributes known = originVersion();
            life.setOriginVersion(known == null ? null : version.apply(known));
            if (!to.equals(path())) {
                retireReplacedDraft();
                life.moveTo(to);
            }
            if (state().hasChanges()) {
                life.show(currentAttributes());
            }
            if (state().hasChanges() || state().owesOrigin()) {
                stage();
            }
        });
    }

    /** Moves a clean draft from one base to a longer version of the same file, and takes over the use of that. */
    public void grow(CachedVersion earlier, CachedVersion longer, ChosenAttributes chosen) throws IOException {
        lock.write(() -> {
            if (state() == DraftState.CLEAN && base() == earlier) {
                content.current().showAllOf(longer.sizeBytes(), chosen);
                content.base().replace(longer);
                life.setOriginVersion(longer.originRef().attributes());
            } else {
                longer.close();
            }
        });
    }

    /** Makes what {@link #follow} has staged durable. */
    public void settleRecord() throws IOException {
        lock.write(transaction::settle);
    }

    /** Becomes a new file at a path that is free at the origin, durably. Returns false if it has no name any more. */
    public boolean moveAside(ObjectPath to) throws IOException {
        return lock.writing(() -> {
            if (!state().hasChanges()) {
                return false;
            }
            if (!to.equals(path())) {
                life.countConflict();
                life.moveTo(to);
            }
            life.setOriginVersion(null);
            life.setUnconfirmedUpload(null);
            stage();
            transaction.settle();
            return true;
        });
    }

    /** A rename has met another writer's file, and so has put this one at a conflict name. */
    public void countConflict() {
        life.countConflict();
    }

    private void retireReplacedDraft() throws IOException {
        if (replacedDraft != null) {
            transaction.retire(replacedDraft);
            replacedDraft = null;
        }
    }

    private void stage() throws IOException {
        transaction.stage(DraftRecord.of(life, content));
    }

    private Attributes currentAttributes() {
        FileImage image = content.current();
        Version version = new Version(VERSION_PREFIX + id + ":" + image.serial(), false);
        ChosenAttributes chosen = image.chosen();
        Attributes known = originVersion();
        UnixAttributes unix = known == null || base() == null ? UnixAttributes.NONE : known.unix();
        return chosen.owner()
                .applyTo(new Attributes(
                        Kind.FILE, image.sizeBytes(), chosen.mtimeNanos(), chosen.mode(), version, "", unix));
    }
}
