package org.larderfs.internal.write;

import java.io.IOException;
import org.larderfs.internal.tracking.Batch;
import org.larderfs.model.Attributes;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Carries out a deletion that was put off. It takes only what we knew of or sent, never another writer's version. */
final class LateDeletion {
    private static final Logger log = LoggerFactory.getLogger(LateDeletion.class);

    private final Context context;
    private final Remnants remnants;

    LateDeletion(Context context, Remnants remnants) {
        this.context = context;
        this.remnants = remnants;
    }

    void send(Draft draft, Transfer transfer) throws IOException {
        remnants.rescue(draft, transfer);
        Spill spill = draft.spill;
        if (spill != null) {
            context.origin().parts().orElseThrow().abort(draft.path, spill.handle());
        }
        if (draft.expected != null || draft.attempt != null) {
            Attributes present = context.statAtOrigin(draft.path);
            if (present != null && (draft.expects(present) || OwnUpload.find(context, draft, transfer) != null)) {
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
}
