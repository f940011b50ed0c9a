package org.larderfs.internal.overlay;

import java.io.IOException;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.draft.ChosenAttributes;
import org.larderfs.internal.draft.Draft;
import org.larderfs.internal.draft.DraftState;
import org.larderfs.internal.draft.UploadPayload;
import org.larderfs.internal.metadata.InodeCache;
import org.larderfs.internal.origin.Owner;
import org.larderfs.internal.util.Failures;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.internal.writeback.UploadObserver;
import org.larderfs.internal.writeback.WriteCounters;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Sees to it that an upload changes nothing that a program has seen, and that a conflict is heard of. */
public final class UploadEffects implements UploadObserver {
    private static final Logger log = LoggerFactory.getLogger(UploadEffects.class);

    private final InodeCache inodes;
    private final LocalAttributes localAttributes;
    private final OriginAttributes originAttributes;
    private final NameFollowers followers;
    private final WriteCounters counters;

    public UploadEffects(
            InodeCache inodes,
            LocalAttributes localAttributes,
            OriginAttributes originAttributes,
            NameFollowers followers,
            WriteCounters counters) {
        this.inodes = inodes;
        this.localAttributes = localAttributes;
        this.originAttributes = originAttributes;
        this.followers = followers;
        this.counters = counters;
    }

    @Override
    public void transferBegins(ObjectPath directory) {
        localAttributes.beforeTransfer(directory, inodes.lastKnown(directory));
    }

    @Override
    public void transferEnded(ObjectPath directory) {
        localAttributes.afterTransfer(directory);
    }

    @Override
    public void stored(ObjectPath path, Attributes version, Attributes local, boolean complete) {
        localAttributes.set(path, local, version, ChosenAttributes.of(local));
        inodes.changed(path, version);
        Attributes stillLocal = Owner.of(local).applyTo(local.withUnix(version.unix()));
        followers.sent(
                path,
                local,
                complete
                        ? localAttributes.shown(path, version)
                        : localAttributes.shownWithChanges(stillLocal, version));
    }

    /** A program may have set attributes while the upload was under way. The origin gets those too. */
    @Override
    public void uploaded(Draft draft, Attributes stored, UploadPayload sent) {
        counters.uploaded();
        ObjectPath path = draft.path();
        if (sent.parts() != null) {
            followers.sentInParts(path);
        }
        ChosenAttributes chosen = localAttributes.chosen(path, stored);
        try {
            if (draft.state() == DraftState.CLEAN
                    && !chosen.equals(new ChosenAttributes(sent.mtimeNanos(), sent.mode(), sent.owner()))) {
                draft.duringOwnChange(() -> originAttributes.store(path, stored, chosen));
            }
            originAttributes.restoreDirectoryTime(path.parent());
        } catch (IOException e) {
            log.debug("Attributes near {} are kept only locally: {}", path, Failures.describe(e));
        }
    }

    @Override
    public void found(ObjectPath path, @Nullable Attributes present) {
        inodes.changed(path, present);
    }

    @Override
    public void reappeared(ObjectPath path) {
        inodes.refresh(path);
    }

    @Override
    public void displaced(ObjectPath from, ObjectPath to) throws IOException {
        counters.conflict(from, to);
        followers.move(from, to, Kind.FILE);
        followers.displaced(from, to);
    }
}
