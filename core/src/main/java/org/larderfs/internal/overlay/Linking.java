package org.larderfs.internal.overlay;

import java.io.IOException;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicBoolean;
import org.larderfs.internal.draft.Draft;
import org.larderfs.internal.draft.DraftState;
import org.larderfs.internal.metadata.InodeCache;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.internal.writeback.OriginProbe;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/** Makes hard links, under the locks of both paths. */
public final class Linking {
    private final OverlayTree tree;
    private final NewNames names;
    private final DraftOpener opener;
    private final DraftQuiescer quiescer;
    private final InodeCache inodes;
    private final OriginProbe origin;
    private final OriginChangeExecutor requests;
    private final OriginAttributes originAttributes;
    private final NameBookkeeping bookkeeping;

    public Linking(
            OverlayTree tree,
            NewNames names,
            DraftOpener opener,
            DraftQuiescer quiescer,
            InodeCache inodes,
            OriginProbe origin,
            OriginChangeExecutor requests,
            OriginAttributes originAttributes,
            NameBookkeeping bookkeeping) {
        this.tree = tree;
        this.names = names;
        this.opener = opener;
        this.quiescer = quiescer;
        this.inodes = inodes;
        this.origin = origin;
        this.requests = requests;
        this.originAttributes = originAttributes;
        this.bookkeeping = bookkeeping;
    }

    /** Comes before anything is sent, so that a program which falls back on a rename has cost the origin nothing. */
    void requireSupported() throws LarderException {
        if (!origin.writable().hasHardLinks()) {
            throw new LarderException(Reason.UNSUPPORTED, "this origin has no hard links");
        }
    }

    void link(ObjectPath existing, ObjectPath path) throws IOException {
        if (tree.stat(existing).kind() == Kind.DIRECTORY) {
            throw new LarderException(Reason.UNSUPPORTED, existing + " is a directory, which can have only one name");
        }
        names.requireFree(path);
        Draft draft = opener.currentAt(existing);
        if (draft != null) {
            quiescer.settleUpload(draft);
            if (draft.base() == null) {
                // Only the origin has links. For a file that has never been closed or synced, this is a sync.
                if (draft.state() == DraftState.MODIFIED) {
                    draft.commit();
                }
                quiescer.send(draft);
            }
        }
        // Its upload may have met another writer, and taken a conflict name.
        ObjectPath source = draft == null ? existing : draft.path();
        Attributes known = draft == null ? inodes.stat(source) : Objects.requireNonNull(draft.originVersion());
        Attributes now = linkAtOrigin(source, known, path);
        originAttributes.linked(source, known, now);
        bookkeeping.madeAtOrigin(path, now);
    }

    private Attributes linkAtOrigin(ObjectPath source, Attributes known, ObjectPath path) throws IOException {
        AtomicBoolean tried = new AtomicBoolean();
        try {
            return requests.call(progress -> {
                Attributes made = tried.getAndSet(true) ? origin.stat(path) : null;
                return made != null && origin.isSameFile(known, made)
                        ? made
                        : origin.writable().makeHardLink(source, known, path);
            });
        } catch (IOException e) {
            inodes.refresh(source);
            inodes.refresh(path);
            throw e;
        }
    }
}
