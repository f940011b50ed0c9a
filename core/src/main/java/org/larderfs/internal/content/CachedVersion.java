package org.larderfs.internal.content;

/**
 * One version of one object, while somebody uses it. Cached bytes are keyed by its id, which is never used again; so a
 * rename or an upload can give the same bytes another path or version without touching them.
 */
public final class CachedVersion implements AutoCloseable {
    private final Catalog catalog;
    private final Long id;
    private volatile OriginRef originRef;

    // The catalog changes these two, under its monitor.
    int users;
    boolean retired;

    CachedVersion(Catalog catalog, long id, OriginRef originRef) {
        this.catalog = catalog;
        this.id = id;
        this.originRef = originRef;
    }

    /** Boxed once, because hits look it up in maps. */
    public Long id() {
        return id;
    }

    public OriginRef originRef() {
        return originRef;
    }

    void relabel(OriginRef other) {
        originRef = other;
    }

    public long sizeBytes() {
        return originRef.attributes().sizeBytes();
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
