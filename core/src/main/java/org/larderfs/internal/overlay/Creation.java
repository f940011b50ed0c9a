package org.larderfs.internal.overlay;

import java.io.IOException;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicReference;
import org.larderfs.internal.draft.Draft;
import org.larderfs.internal.draft.DraftFactory;
import org.larderfs.internal.draft.DraftIndex;
import org.larderfs.internal.origin.MemoryPayload;
import org.larderfs.internal.origin.Owner;
import org.larderfs.internal.origin.WritableOrigin;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.internal.writeback.OriginProbe;
import org.larderfs.internal.writeback.WriteThrottle;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.UnixAttributes.Special;

/** Makes files, directories, symbolic links and special files, under their path's lock. */
public final class Creation {
    private static final int SETGID = 02000;

    private final OverlayTree tree;
    private final NewNames names;
    private final DraftFactory factory;
    private final DraftIndex drafts;
    private final WriteThrottle throttle;
    private final OriginProbe origin;
    private final OriginChangeExecutor requests;
    private final OriginAttributes originAttributes;
    private final NameBookkeeping bookkeeping;

    public Creation(
            OverlayTree tree,
            NewNames names,
            DraftFactory factory,
            DraftIndex drafts,
            WriteThrottle throttle,
            OriginProbe origin,
            OriginChangeExecutor requests,
            OriginAttributes originAttributes,
            NameBookkeeping bookkeeping) {
        this.tree = tree;
        this.names = names;
        this.factory = factory;
        this.drafts = drafts;
        this.throttle = throttle;
        this.origin = origin;
        this.requests = requests;
        this.originAttributes = originAttributes;
        this.bookkeeping = bookkeeping;
    }

    /** Comes before the path is locked, because the uploads that make the room need their paths. */
    void awaitRoomForFile() throws IOException {
        throttle.untilRoom(null, () -> drafts.all().size() < DraftIndex.COUNT_MAX);
    }

    /** The draft has one descriptor for writing. */
    Draft file(ObjectPath path, int mode, Owner creator) throws IOException {
        names.requireFree(path);
        Owner owner = ownerOfNew(path, creator);
        bookkeeping.appeared(path);
        return factory.create(path, mode, owner);
    }

    void directory(ObjectPath path, int mode, Owner creator) throws IOException {
        names.requireFree(path);
        int inherited = isSetgid(tree.stat(path.parent())) ? SETGID : 0;
        requests.change(path, Reason.EXISTS, () -> origin.writable().makeDirectory(path));
        finish(path, Special.NONE, mode | inherited, creator);
    }

    void symlink(ObjectPath path, String target, Owner creator) throws IOException {
        names.requireFree(path);
        requests.change(path, Reason.EXISTS, () -> origin.writable().makeSymlink(path, target));
        finish(path, Special.NONE, Attributes.NO_MODE, creator);
    }

    /** Where the origin has no special files, an empty file holds the name. */
    void special(ObjectPath path, Special special, int mode, Owner creator) throws IOException {
        names.requireFree(path);
        try {
            requests.change(path, Reason.EXISTS, () -> origin.writable().makeSpecial(path, special));
        } catch (LarderException e) {
            if (e.reason() != Reason.UNSUPPORTED) {
                throw e;
            }
            makePlaceholder(path);
        }
        finish(path, special, mode, creator);
    }

    private void makePlaceholder(ObjectPath path) throws IOException {
        WritableOrigin.Payload empty =
                new MemoryPayload(new byte[0], requests.clock().epochNanos());
        try {
            requests.change(path, Reason.STALE, () -> origin.writable().put(path, null, empty));
        } catch (LarderException e) {
            throw e.reason() == Reason.STALE ? NewNames.taken(path) : e;
        }
    }

    private void finish(ObjectPath path, Special special, int mode, Owner creator) throws IOException {
        Owner owner = ownerOfNew(path, creator);
        Attributes made = statMade(path);
        bookkeeping.madeAtOrigin(path, made);
        boolean asWanted = (mode == Attributes.NO_MODE || mode == made.mode())
                && owner.equals(Owner.NONE)
                && special == made.unix().special();
        if (!asWanted) {
            int wanted = mode == Attributes.NO_MODE ? made.mode() : mode;
            requests.change(path, again -> originAttributes.storeNew(path, made, special, wanted, owner));
        }
    }

    /** A setgid directory passes on its group. If it shows none of its own, the origin passes on the one that it has. */
    private Owner ownerOfNew(ObjectPath path, Owner creator) throws IOException {
        Attributes parent = tree.stat(path.parent());
        return isSetgid(parent) ? new Owner(creator.uid(), parent.unix().gid()) : creator;
    }

    private static boolean isSetgid(Attributes directory) {
        return directory.mode() != Attributes.NO_MODE && (directory.mode() & SETGID) != 0;
    }

    private Attributes statMade(ObjectPath path) throws IOException {
        AtomicReference<Attributes> made = new AtomicReference<>();
        requests.change(path, again -> made.set(origin.writable().stat(path)));
        return Objects.requireNonNull(made.get());
    }
}
