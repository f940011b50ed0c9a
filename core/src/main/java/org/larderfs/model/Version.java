package org.larderfs.model;

import java.util.Optional;

/**
 * What tells one content of an object from another. Every cached byte is keyed by object and version.
 *
 * @param provisional the object was seen within the clock tick of its last change, so it could change again without
 *     a new tag. Such a version differs from its settled form, and what was cached under it is fetched once more.
 */
public record Version(String tag, boolean provisional) {
    /** For directories and links, which have no cached content. */
    public static final Version NONE = new Version("", false);

    private static final String ETAG = "etag:";

    /** From a strong ETag, given without its quotes. */
    public static Version ofEtag(String etag) {
        return new Version(ETAG + etag, false);
    }

    public static Version ofTime(long mtimeNanos, long sizeBytes) {
        return new Version("time:" + mtimeNanos + ":" + sizeBytes, false);
    }

    /** The strong ETag without its quotes, if this version is one. */
    public Optional<String> etag() {
        return tag.startsWith(ETAG) ? Optional.of(tag.substring(ETAG.length())) : Optional.empty();
    }

    public Version asProvisional() {
        return new Version(tag, true);
    }

    public Version settled() {
        return new Version(tag, false);
    }
}
