package org.larderfs.internal.block;

import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.concurrent.atomic.AtomicLong;

/**
 * Direct buffers for a block or a small file, made on demand and reused. Admission and the parking limit bound how many
 * are out.
 */
final class Buffers {
    private static final int SMALL_BYTES = 32 << 10;

    private final Deque<ByteBuffer> freeSmall = new ArrayDeque<>();
    private final Deque<ByteBuffer> freeLarge = new ArrayDeque<>();
    private final AtomicLong bytesOut = new AtomicLong();

    ByteBuffer take(int bytesMin) {
        int bytes = bytesMin <= SMALL_BYTES ? SMALL_BYTES : Block.BYTES;
        ByteBuffer buffer;
        synchronized (this) {
            buffer = free(bytes).pollLast();
        }
        buffer = buffer != null ? buffer.clear() : ByteBuffer.allocateDirect(bytes);
        bytesOut.addAndGet(bytes);
        return buffer;
    }

    synchronized void giveBack(ByteBuffer buffer) {
        bytesOut.addAndGet(-buffer.capacity());
        free(buffer.capacity()).addLast(buffer);
    }

    private Deque<ByteBuffer> free(int bytes) {
        return bytes == SMALL_BYTES ? freeSmall : freeLarge;
    }

    long bytesOut() {
        return bytesOut.get();
    }
}
