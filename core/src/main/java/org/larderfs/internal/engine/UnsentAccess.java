package org.larderfs.internal.engine;

import java.io.IOException;
import java.util.List;
import org.larderfs.Larder;
import org.larderfs.internal.overlay.Salvage;
import org.larderfs.internal.overlay.UnsentChange;
import org.larderfs.internal.overlay.UnsentChanges;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Range;

/** What {@code larder unsent} needs of the engine. Paths are as for {@link Larder}. */
public final class UnsentAccess {
    private final CloseGuard gate;
    private final UnsentChanges changes;

    UnsentAccess(CloseGuard gate, UnsentChanges changes) {
        this.gate = gate;
        this.changes = changes;
    }

    public static UnsentAccess of(Larder larder) {
        return ((LarderImpl) larder).unsent();
    }

    /** As {@link UnsentChanges#list}. */
    public List<UnsentChange> list(String tree) throws IOException {
        return gate.call(() -> changes.list(ObjectPath.of(tree)));
    }

    /** As {@link UnsentChanges#export}. */
    public List<Range> export(String path, Salvage.ByteSink sink) throws IOException {
        return gate.call(() -> changes.export(ObjectPath.of(path), sink));
    }

    /** As {@link UnsentChanges#discard}. */
    public List<UnsentChange> discard(String tree) throws IOException {
        return gate.call(() -> changes.discard(ObjectPath.of(tree)));
    }
}
