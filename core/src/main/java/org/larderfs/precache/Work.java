package org.larderfs.precache;

/** An amount of queued work. */
record Work(long files, long fetchBytes, long checksumBytes) {
    static final Work NONE = new Work(0, 0, 0);

    static Work of(Order.Item item) {
        return new Work(1, item.missingBytes(), item.sizeBytes());
    }

    Work plus(Work other) {
        return new Work(files + other.files, fetchBytes + other.fetchBytes, checksumBytes + other.checksumBytes);
    }

    Work minus(Work other) {
        return new Work(files - other.files, fetchBytes - other.fetchBytes, checksumBytes - other.checksumBytes);
    }
}
