package org.larderfs.internal.overlay;

import java.io.IOException;
import org.larderfs.internal.draft.BaseFiles;
import org.larderfs.internal.draft.Draft;
import org.larderfs.internal.draft.DraftIndex;
import org.larderfs.internal.read.Descriptor;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.internal.writeback.WriteThrottle;

/** Opens descriptors. */
public final class DraftHandles {
    private final DraftIndex drafts;
    private final DraftOpener opener;
    private final BaseFiles bases;
    private final BaseRecovery recovery;
    private final WriteThrottle throttle;
    private final CommitPolicy policy;
    private final AttributeWriter attributes;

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

    /** For a draft that counts the descriptor already. */
    DraftHandle of(Draft draft, boolean writer) {
        return new DraftHandle(draft, writer, new BaseView(bases), opener, recovery, throttle, policy, attributes);
    }
}
