package org.larderfs.internal.overlay;

import java.io.IOException;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicReference;
import org.larderfs.internal.draft.Draft;
import org.larderfs.internal.draft.DraftFactory;
import org.larderfs.internal.draft.DraftIndex;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.internal.writeback.OriginProbe;
import org.larderfs.internal.writeback.WriteThrottle;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException.Reason;

/** Makes files, directories and links, under their path's lock. */
public final class Creation {
    private final NewNames names;
    private final DraftFactory factory;
    private final DraftIndex drafts;
    private final WriteThrottle throttle;
    private final OriginProbe origin;
    private final OriginChangeExecutor requests;
    private final OriginAttributes originAttributes;
    private final NameBookkeeping bookkeeping;

    public Creation(
            NewNames names,
            DraftFactory factory,
            DraftIndex drafts,
            WriteThrottle throttle,
            OriginProbe origin,
            OriginChangeExecutor requests,
            OriginAttributes originAttributes,
            NameBookkeeping bookkeeping) {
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
    Draft file(ObjectPath path, int mode) throws IOException {
        names.requireFree(path);
        bookkeeping.appeared(path);
        return factory.create(path, mode);
    }

    void directory(ObjectPath path, int mode) throws IOException {
        names.requireFree(path);
        requests.change(path, Reason.EXISTS, () -> origin.writable().makeDirectory(path));
        Attributes made = statMade(path);
        bookkeeping.madeAtOrigin(path, made);
        if (made.mode() != mode) {
            requests.change(path, again -> originAttributes.storeMode(path, made, mode));
        }
    }

    void symlink(ObjectPath path, String target) throws IOException {
        names.requireFree(path);
        requests.change(path, Reason.EXISTS, () -> origin.writable().makeSymlink(path, target));
        bookkeeping.madeAtOrigin(path, statMade(path));
    }

    private Attributes statMade(ObjectPath path) throws IOException {
        AtomicReference<Attributes> made = new AtomicReference<>();
        requests.change(path, again -> made.set(origin.writable().stat(path)));
        return Objects.requireNonNull(made.get());
    }
}
