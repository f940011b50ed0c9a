package org.larderfs.internal.draft;

import java.io.IOException;
import java.util.Objects;
import java.util.Optional;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.origin.Owner;
import org.larderfs.internal.util.IoAction;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Range;

/** A draft as its uploader sees it. The background writer runs one upload at a time for each draft. */
public final class DraftUploads {
    /** Hears, under the draft's lock, of a version that we have stored, before the draft stops hiding it. */
    @FunctionalInterface
    public interface StoredListener {
        /** {@code local} is what programs see, and {@code complete} says that the file has no changes beyond these. */
        void stored(ObjectPath path, Attributes version, Attributes local, boolean complete);
    }

    private final DraftLock lock;
    private final DraftLifecycle life;
    private final DraftContent content;
    private final DraftTransaction transaction;
    private volatile long sentSerial = -1;

    DraftUploads(DraftLock lock, DraftLifecycle life, DraftContent content, DraftTransaction transaction) {
        this.lock = lock;
        this.life = life;
        this.content = content;
        this.transaction = transaction;
    }

    /** The last upload, if its outcome is not known. */
    public @Nullable Fingerprint unconfirmed() {
        return life.unconfirmedUpload();
    }

    /** The start of the file that has gone out in parts, if any has. */
    public @Nullable PartialUpload parts() {
        return content.parts();
    }

    /** Returns a test of whether the origin has yet to learn what is committed at this moment. */
    public BooleanSupplier debt() {
        long serial = content.committedSerial();
        return () -> life.state() == DraftState.UNSENT
                ? sentSerial < serial
                : life.state().owesOrigin();
    }

    /** Lends out the committed image. Null if there is none. */
    public @Nullable UploadPayload begin(BaseFiles bases, UploadPayload.Meter meter) throws IOException {
        Optional<UploadPayload> lent = lock.writing(() -> Optional.ofNullable(content.beginUpload(life.path()))
                .map(image -> payload(image, bases, meter, () -> content.endUpload(image))));
        return lent.orElse(null);
    }

    /** Lends out the next part of the current image. Null if the file no longer reaches past it. */
    public @Nullable UploadPayload beginPart(Range range, BaseFiles bases, UploadPayload.Meter meter)
            throws IOException {
        Optional<UploadPayload> lent = lock.writing(() -> {
            if (!life.state().hasChanges() || content.current().sizeBytes() <= range.end()) {
                return Optional.empty();
            }
            FileImage image = content.beginPart(range);
            return Optional.of(payload(image, bases, meter, () -> content.endPart(image)));
        });
        return lent.orElse(null);
    }

    private UploadPayload payload(FileImage image, BaseFiles bases, UploadPayload.Meter meter, IoAction giveBack) {
        CachedVersion base = content.base().version();
        return new UploadPayload(
                image, parts(), base == null ? null : bases.open(base), meter, () -> lock.write(giveBack));
    }

    /** Whether the committed image has to be uploaded before parts of this length can free its room. */
    public boolean committedImageStandsApart(long partBytes) throws IOException {
        return lock.reading(() -> content.committedImageStandsApart(partBytes));
    }

    /** Records the handle, so that the parts can be aborted after a crash. */
    public void partsBegun(String handle) throws IOException {
        lock.write(() -> {
            content.setParts(PartialUpload.begun(handle));
            save();
        });
    }

    public void partSent(PartialUpload now) throws IOException {
        lock.write(() -> {
            if (content.partSent(now)) {
                save();
            }
        });
    }

    public void partsAborted() throws IOException {
        lock.write(() -> {
            content.setParts(null);
            if (life.state() == DraftState.ABORTING) {
                life.become(DraftState.UNLINKED);
            }
            save();
        });
    }

    /** Records, before the origin is asked, what it may have at the path from now on. */
    public void isUnderWay(Fingerprint fingerprint) throws IOException {
        lock.write(() -> {
            if (life.state() != DraftState.UNSENT) {
                throw new IOException("the file was deleted");
            }
            life.setUnconfirmedUpload(fingerprint);
            save();
        });
    }

    /** The origin has shown that it does not have the last upload. */
    public void didNotArrive() throws IOException {
        lock.write(() -> life.setUnconfirmedUpload(null));
    }

    /** The origin has stored an image: that of the payload or, for none, an earlier one whose answer was lost. */
    public void arrived(@Nullable UploadPayload payload, Attributes stored, StoredListener listener)
            throws IOException {
        lock.write(() -> {
            life.setUnconfirmedUpload(null);
            if (life.state() == DraftState.UNSENT) {
                rebase(payload == null ? null : payload.image(), stored, listener);
            } else {
                life.setOriginVersion(stored);
                content.setParts(null);
                save();
            }
        });
    }

    private void rebase(@Nullable FileImage sent, Attributes stored, StoredListener listener) throws IOException {
        CachedVersion version = content.base().openStored(life.path(), stored);
        if (sent == null) {
            content.rebaseOnEarlierImage(version);
        } else {
            content.rebase(sent, version);
            sentSerial = sent.serial();
        }
        boolean complete = !content.hasCommittedImage() && !content.hasUncommittedWrites();
        Attributes local = Objects.requireNonNull(life.localAttributes());
        listener.stored(life.path(), stored, local, complete);
        life.setOriginVersion(stored);
        life.show(Owner.of(local).applyTo(local.withUnix(stored.unix())));
        if (!content.hasCommittedImage()) {
            life.become(complete ? DraftState.CLEAN : DraftState.MODIFIED);
        }
        transaction.stage(DraftRecord.of(life, content), content.base()::stageWith);
        transaction.settle();
    }

    /** The deletion has been carried out at the origin, or is given up. */
    public void deletionEnded() throws IOException {
        lock.write(() -> {
            if (life.state() == DraftState.DELETING) {
                life.become(parts() == null ? DraftState.UNLINKED : DraftState.ABORTING);
                save();
            }
        });
    }

    private void save() throws IOException {
        transaction.stage(DraftRecord.of(life, content));
        transaction.settle();
    }
}
