package org.larderfs.internal.writeback;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.content.Catalog;
import org.larderfs.internal.content.OriginRef;
import org.larderfs.internal.draft.AttributeUpdate;
import org.larderfs.internal.draft.BaseFiles;
import org.larderfs.internal.draft.Draft;
import org.larderfs.internal.metadata.InodeCache;
import org.larderfs.internal.origin.Download;
import org.larderfs.internal.origin.Progress;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.read.Descriptor;
import org.larderfs.internal.tracking.Batch;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Range;

/**
 * Keeps a draft on its file when only the file's version has changed. A directory origin's versions include the ctime,
 * which a new hard link or a chmod moves as well as a write does.
 *
 * <p>A write that put the mtime back looks the same, so every cached byte of the base is compared with the origin's
 * first. That includes all bytes that the draft has copied into its own blocks, unless they have been evicted since.
 */
public final class VersionRepair {
    private static final int COMPARED_BYTES = 256 << 10;

    private final OriginProbe origin;
    private final RetryingOrigin remote;
    private final BaseFiles bases;
    private final Catalog catalog;
    private final InodeCache inodes;

    public VersionRepair(
            OriginProbe origin, RetryingOrigin remote, BaseFiles bases, Catalog catalog, InodeCache inodes) {
        this.origin = origin;
        this.remote = remote;
        this.bases = bases;
        this.catalog = catalog;
        this.inodes = inodes;
    }

    /** Whether {@code present} is another version than the draft knows, and yet may be the same file. */
    public boolean mayAdopt(Draft draft, @Nullable Attributes present) {
        Attributes known = draft.originVersion();
        return known != null && present != null && !present.matches(known) && origin.isSameFile(known, present);
    }

    /** One attempt. Returns whether the draft has taken {@code present} as the version that it builds on. */
    public boolean adopt(Draft draft, @Nullable Attributes present, Progress progress) throws IOException {
        Attributes known = draft.originVersion();
        if (known == null || present == null || !mayAdopt(draft, present)) {
            return false;
        }
        ObjectPath path = draft.path();
        CachedVersion base = draft.base();
        if (base != null && base.originRef().attributes().matches(known)) {
            if (!hasCachedBytes(draft, base, present, progress)) {
                return false;
            }
            catalog.relabel(base.id(), new OriginRef(path, present), new Batch());
        }
        Attributes local = draft.localAttributes();
        if (local != null && local.mode() == known.mode()) {
            draft.updateLocally(AttributeUpdate.ofMode(present.mode()));
        }
        draft.duringOwnChange(() -> {
            inodes.changed(path, present);
            draft.follow(path, version -> version.matches(known) ? present : version);
        });
        return true;
    }

    private boolean hasCachedBytes(Draft draft, CachedVersion base, Attributes present, Progress progress)
            throws IOException {
        ByteBuffer ours = ByteBuffer.allocate(COMPARED_BYTES);
        ByteBuffer theirs = ByteBuffer.allocate(COMPARED_BYTES);
        try (Descriptor cached = draft.openBase(bases::open)) {
            for (Range range : cached == null ? List.<Range>of() : bases.cachedRanges(base)) {
                try (Download download = remote.download(draft.path(), present, range, progress)) {
                    for (long offset = range.offset(); offset < range.end(); offset += ours.limit()) {
                        int length = (int) Math.min(COMPARED_BYTES, range.end() - offset);
                        Objects.requireNonNull(cached).read(ours.clear().limit(length), offset);
                        download.readFully(theirs.clear().limit(length));
                        if (!ours.flip().equals(theirs.flip())) {
                            return false;
                        }
                    }
                    download.confirm();
                }
            }
        }
        return true;
    }
}
