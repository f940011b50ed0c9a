package org.larderfs.internal.precache;

import org.larderfs.internal.block.Block;

/**
 * An amount of queued work.
 *
 * @param headBytes the part of {@code fetchBytes} that is in the files' first blocks
 */
record QueuedWork(long files, long headBytes, long fetchBytes, long checksumBytes) {
    static final QueuedWork NONE = new QueuedWork(0, 0, 0, 0);

    static QueuedWork of(WarmRequest.Member member) {
        return new QueuedWork(
                1, Math.min(Block.BYTES, member.missingBytes()), member.missingBytes(), member.sizeBytes());
    }

    QueuedWork plus(QueuedWork other) {
        return new QueuedWork(
                files + other.files(),
                headBytes + other.headBytes,
                fetchBytes + other.fetchBytes,
                checksumBytes + other.checksumBytes);
    }

    QueuedWork minus(QueuedWork other) {
        return new QueuedWork(
                files - other.files(),
                headBytes - other.headBytes,
                fetchBytes - other.fetchBytes,
                checksumBytes - other.checksumBytes);
    }
}
