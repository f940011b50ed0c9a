package org.larderfs.internal.draft;

import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.Owner;
import org.larderfs.internal.tracking.Decoder;
import org.larderfs.internal.tracking.Encoder;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;

/**
 * A draft as the tracking data has it; docs/formats.md has the layout. Its dirty blocks have records of their own.
 *
 * @param deleted whether the file has lost its name
 * @param closedOrSynced false if the record exists only so that the parts of an upload can be aborted after a crash
 */
record DraftRecord(
        ObjectPath path,
        boolean deleted,
        boolean closedOrSynced,
        FileImage.Outline outline,
        @Nullable Attributes originVersion,
        @Nullable StoredBase base,
        @Nullable Fingerprint unconfirmedUpload,
        @Nullable PartialUpload parts) {

    private static final int DELETED = 1;

    /** The records of format 1 have no owner. */
    private static final int HAS_OWNER = 2;

    /** The version under the dirty blocks: its id in the catalog, and where it is at the origin. */
    record StoredBase(long id, ObjectPath path, Attributes attributes) {}

    /** Null if a restart needs to know nothing of the draft. */
    static @Nullable DraftRecord of(DraftLifecycle life, DraftContent content) {
        DraftState state = life.state();
        if (!state.owesOrigin() && content.parts() == null) {
            return null;
        }
        boolean unsent = state == DraftState.UNSENT;
        boolean changesPath = unsent || state == DraftState.DELETING;
        return new DraftRecord(
                life.path(),
                !state.isNamed() || life.isDeletionIntended(),
                unsent,
                content.committedOutline(),
                changesPath ? life.originVersion() : null,
                unsent ? content.base().stored() : null,
                changesPath ? life.unconfirmedUpload() : null,
                content.committedParts());
    }

    /** The committed content alone, of a file that has no name. */
    static DraftRecord ofNameless(ObjectPath path, DraftContent content) {
        return new DraftRecord(
                path,
                true,
                true,
                content.committedOutline(),
                null,
                content.base().stored(),
                null,
                null);
    }

    static DraftRecord read(Decoder in) {
        ObjectPath path = in.getPath();
        int flags = in.getByte();
        Owner owner = (flags & HAS_OWNER) == 0 ? Owner.NONE : new Owner(in.getInt(), in.getInt());
        return new DraftRecord(
                path,
                (flags & DELETED) != 0,
                in.getFlag(),
                new FileImage.Outline(
                        in.getLong(),
                        in.getLong(),
                        new ChosenAttributes(in.getLong(), in.getInt(), owner),
                        in.getInt()),
                in.getFlag() ? in.getAttributes() : null,
                in.getFlag() ? new StoredBase(in.getLong(), in.getPath(), in.getAttributes()) : null,
                in.getFlag() ? readFingerprint(in) : null,
                in.getFlag() ? readParts(in) : null);
    }

    private static Fingerprint readFingerprint(Decoder in) {
        return new Fingerprint(in.getLong(), in.getLong());
    }

    private static PartialUpload readParts(Decoder in) {
        String handle = in.getText();
        Fingerprint sent = readFingerprint(in);
        List<String> receipts = new ArrayList<>();
        while (in.hasMore()) {
            receipts.add(in.getText());
        }
        return new PartialUpload(handle, receipts, sent);
    }

    Encoder write() {
        ChosenAttributes chosen = outline.chosen();
        Encoder out = new Encoder().putText(path.text()).putByte(HAS_OWNER | (deleted ? DELETED : 0));
        out.putInt(chosen.owner().uid()).putInt(chosen.owner().gid()).putFlag(closedOrSynced);
        out.putLong(outline.sizeBytes()).putLong(outline.baseBytes()).putLong(chosen.mtimeNanos());
        out.putInt(chosen.mode()).putInt(outline.blockCount());
        out.putFlag(originVersion != null);
        if (originVersion != null) {
            out.putAttributes(originVersion);
        }
        out.putFlag(base != null);
        if (base != null) {
            out.putLong(base.id()).putText(base.path().text()).putAttributes(base.attributes());
        }
        out.putFlag(unconfirmedUpload != null);
        if (unconfirmedUpload != null) {
            out.putLong(unconfirmedUpload.sizeBytes()).putLong(unconfirmedUpload.hash());
        }
        out.putFlag(parts != null);
        if (parts != null) {
            out.putText(parts.handle())
                    .putLong(parts.sentBytes())
                    .putLong(parts.sent().hash());
            parts.receipts().forEach(out::putText);
        }
        return out;
    }

    /** The state in which a restart takes the draft up. What no program closed or synced is never published. */
    DraftState restoredState() {
        if (!deleted) {
            return closedOrSynced ? DraftState.UNSENT : DraftState.ABORTING;
        }
        return originVersion != null || unconfirmedUpload != null ? DraftState.DELETING : DraftState.ABORTING;
    }
}
