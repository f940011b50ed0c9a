package org.larderfs.internal.overlay;

import java.io.IOException;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.content.OriginRef;
import org.larderfs.internal.draft.Draft;
import org.larderfs.internal.metadata.InodeCache;
import org.larderfs.internal.util.IoSupplier;
import org.larderfs.internal.writeback.BackgroundWriter;
import org.larderfs.internal.writeback.PathLocks;
import org.larderfs.internal.writeback.VersionRepair;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/** Gets a descriptor past a base that seems to be gone from the origin, when it has only changed its name or version. */
public final class BaseRecovery {
    private final BackgroundWriter writer;
    private final PathLocks locks;
    private final VersionRepair repair;
    private final OriginChangeExecutor requests;
    private final InodeCache inodes;
    private final GrowingDrafts growing;

    public BaseRecovery(
            BackgroundWriter writer,
            PathLocks locks,
            VersionRepair repair,
            OriginChangeExecutor requests,
            InodeCache inodes,
            GrowingDrafts growing) {
        this.growing = growing;
        this.writer = writer;
        this.locks = locks;
        this.repair = repair;
        this.requests = requests;
        this.inodes = inodes;
    }

    /** Repeats a use of the draft for as long as it fails as {@code STALE} and the base is then found elsewhere. */
    <T> T using(Draft draft, IoSupplier<T> use) throws IOException {
        growing.beforeUse(draft);
        while (true) {
            OriginRef before = baseOf(draft);
            try {
                return use.get();
            } catch (LarderException e) {
                if (e.reason() != Reason.STALE || !findBase(draft, before)) {
                    throw e;
                }
            }
        }
    }

    private boolean findBase(Draft draft, @Nullable OriginRef before) throws IOException {
        // Our own upload, rename or change of times takes the base away at the origin before the draft hears of it.
        writer.awaitTransfer(draft);
        locks.awaitUnlocked(draft.path());
        boolean writing = draft.state().hasChanges() || draft.hasWriters();
        if (Objects.equals(before, baseOf(draft)) && (writing || growing.covers(draft.path()))) {
            try {
                Attributes present = inodes.stat(draft.path());
                growing.follow(draft, present);
                catchUp(draft, present);
            } catch (LarderException e) {
                return false;
            }
        }
        return !Objects.equals(before, baseOf(draft));
    }

    boolean mayBeSameFile(Draft draft, @Nullable Attributes present) {
        return repair.mayAdopt(draft, present);
    }

    /** Moves a draft on to the origin's present version if that is the same file, and else supersedes a clean one. */
    void catchUp(Draft draft, @Nullable Attributes present) throws IOException {
        if (draft.state().isNamed()
                && mayBeSameFile(draft, present)
                && !requests.call(progress -> repair.adopt(draft, present, progress))) {
            draft.supersede();
        }
    }

    private static @Nullable OriginRef baseOf(Draft draft) {
        CachedVersion base = draft.base();
        return base == null ? null : base.originRef();
    }
}
