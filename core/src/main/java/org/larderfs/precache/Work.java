package org.larderfs.precache;

import org.larderfs.block.Block;

/**
 * An amount of queued work.
 *
 * @param headBytes the part of {@code fetchBytes} that is in the files' first blocks
 */
record Work(long files, long headBytes, long fetchBytes, long checksumBytes) {
    static final Work NONE = new Work(0, 0, 0, 0);

    static Work of(Order.Item item) {
        return new Work(1, Math.min(Block.BYTES, item.missingBytes()), item.missingBytes(), item.sizeBytes());
    }

    Work plus(Work other) {
        return new Work(
                files + other.files,
                headBytes + other.headBytes,
                fetchBytes + other.fetchBytes,
                checksumBytes + other.checksumBytes);
    }

    Work minus(Work other) {
        return new Work(
                files - other.files,
                headBytes - other.headBytes,
                fetchBytes - other.fetchBytes,
                checksumBytes - other.checksumBytes);
    }
}
