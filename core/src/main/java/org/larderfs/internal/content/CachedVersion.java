package org.larderfs.internal.content;

import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;

/**
 * One version of one object, while somebody uses it. Cached bytes are keyed by its id, which is never used again; so a
 * rename or an upload can give the same bytes another path or version without touching them.
 */
public final class CachedVersion implements AutoCloseable {
    private final Catalog catalog;
    private final Long id;
    private volatile Label label;

    // Guarded by the catalog.
    int users;
    boolean retired;

    /** Where the bytes are at the origin. */
    public record Label(ObjectPath path, Attributes attributes) {}

    CachedVersion(Catalog catalog, long id, Label label) {
        this.catalog = catalog;
        this.id = id;
        this.label = label;
    }

    /** Boxed once, because hits look it up in maps. */
    public Long id() {
        return id;
    }

    public Label label() {
        return label;
    }

    void relabel(Label other) {
        label = other;
    }

    public long sizeBytes() {
        return label.attributes().sizeBytes();
    }

    /** One more use by a present user, to be closed on its own. */
    public CachedVersion retain() {
        catalog.retain(this);
        return this;
    }

    @Override
    public void close() {
        catalog.release(this);
    }
}
