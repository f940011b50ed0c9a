package org.larderfs.internal.draft;

import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.content.Catalog;
import org.larderfs.internal.content.OriginRef;
import org.larderfs.internal.tracking.Batch;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;

/**
 * The version at the origin that a draft's dirty blocks lie over. A new file has none, and each upload gives another.
 * Changed under the draft's write lock.
 */
final class DraftBase {
    private final Catalog catalog;
    private volatile @Nullable CachedVersion version;
    private boolean kept;

    /** Takes over the caller's use of the version. */
    DraftBase(Catalog catalog, @Nullable CachedVersion version) {
        this.catalog = catalog;
        this.version = version;
    }

    @Nullable
    CachedVersion version() {
        return version;
    }

    DraftRecord.@Nullable StoredBase stored() {
        CachedVersion base = version;
        return base == null
                ? null
                : new DraftRecord.StoredBase(
                        base.id(), base.originRef().path(), base.originRef().attributes());
    }

    /** Spares what is cached of it from eviction, because the origin is about to lose it. */
    void keep() {
        CachedVersion base = version;
        if (base != null && !kept) {
            kept = true;
            catalog.keep(base.id());
        }
    }

    /** Makes a version that we have just stored the base. The catalog has no record of it until {@link #stageWith}. */
    CachedVersion openStored(ObjectPath path, Attributes stored) {
        catalog.disown(path, stored);
        return catalog.openNew(catalog.newId(), new OriginRef(path, stored));
    }

    /** Stages the base's record in the catalog and a batch of the draft's, as one transaction. */
    void stageWith(Batch batch) {
        CachedVersion base = Objects.requireNonNull(version);
        catalog.relabel(base.id(), base.originRef(), batch);
    }

    /** Lets go of the present version, and takes over the caller's use of the next. */
    void replace(@Nullable CachedVersion next) {
        CachedVersion old = version;
        version = next;
        if (old != null) {
            if (kept) {
                kept = false;
                catalog.letGo(old.id());
                catalog.retire(old.id());
            }
            old.close();
        }
    }
}
