package org.larderfs.internal.overlay;

import java.io.IOException;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.larderfs.internal.draft.BaseFiles;
import org.larderfs.internal.draft.Draft;
import org.larderfs.internal.draft.DraftIndex;
import org.larderfs.internal.read.Descriptor;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.internal.writeback.WriteThrottle;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/** Opens descriptors. */
public final class DraftHandles {
    private final DraftIndex drafts;
    private final DraftOpener opener;
    private final BaseFiles bases;
    private final BaseRecovery recovery;
    private final WriteThrottle throttle;
    private final CommitPolicy policy;
    private final AttributeWriter attributes;

    /** Holds the nameless files of the last run open, until their programs have got descriptors of their own. */
    private final Map<Long, DraftHandle> inherited = new ConcurrentHashMap<>();

    public DraftHandles(
            DraftIndex drafts,
            DraftOpener opener,
            BaseFiles bases,
            BaseRecovery recovery,
            WriteThrottle throttle,
            CommitPolicy policy,
            AttributeWriter attributes) {
        this.drafts = drafts;
        this.opener = opener;
        this.bases = bases;
        this.recovery = recovery;
        this.throttle = throttle;
        this.policy = policy;
        this.attributes = attributes;
    }

    /** On a writable mount a reader gets a draft too, through which it will see the writes of others. */
    public Descriptor openForReading(ObjectPath path) throws IOException {
        return policy.isReadOnly() && !opener.isOverlaid(path) ? bases.open(path) : open(path, false);
    }

    public DraftHandle open(ObjectPath path, boolean forWriting) throws IOException {
        policy.prepareOpen(path, drafts.at(path), forWriting);
        return of(opener.attach(path, forWriting), forWriting);
    }

    /** For a restored draft that came back with a descriptor. */
    public void inherit(Draft draft) {
        inherited.put(draft.id(), of(draft, false));
    }

    /** Opens a nameless file that the last run has kept. */
    public DraftHandle resume(long token) throws IOException {
        DraftHandle holder = inherited.get(token);
        if (holder == null) {
            throw new LarderException(Reason.STALE, "a deleted file was not kept over the restart");
        }
        return holder.reopen(false);
    }

    /** A run that ends before it has taken its programs over leaves their nameless files to the next. */
    public void keepInherited() throws IOException {
        for (DraftHandle holder : inherited.values()) {
            holder.keepForNextRun();
        }
    }

    /** Frees the nameless files of the last run that nobody has resumed. */
    public void dropUnresumed() throws IOException {
        for (DraftHandle holder : inherited.values()) {
            holder.close();
        }
        inherited.clear();
    }

    /** For a draft that counts the descriptor already. */
    DraftHandle of(Draft draft, boolean writer) {
        return new DraftHandle(draft, writer, new BaseView(bases), opener, recovery, throttle, policy, attributes);
    }
}
