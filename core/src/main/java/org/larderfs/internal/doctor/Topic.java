package org.larderfs.internal.doctor;

/** What a check is about. */
public enum Topic {
    FUSE("FUSE"),
    MOUNT_POINT("Mount point"),
    CACHE("Cache"),
    LOGIN("Login"),
    LISTING("Listing"),
    VERSIONS("Versions"),
    RANGES("Ranges"),
    CHECKSUMS("Checksums"),
    LATENCY("Latency"),
    THROUGHPUT("Throughput"),
    WRITES("Writes"),
    CONDITIONS("Conditions"),
    /** A warning that a mount would have logged. */
    LOG("Log");

    private final String title;

    Topic(String title) {
        this.title = title;
    }

    public String title() {
        return title;
    }
}
