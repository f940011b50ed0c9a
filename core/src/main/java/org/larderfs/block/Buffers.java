package org.larderfs.block;

import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.concurrent.atomic.AtomicInteger;

/** Block-sized direct buffers, made on demand and reused. Admission and the parking limit bound how many are out. */
final class Buffers {
    private final Deque<ByteBuffer> free = new ArrayDeque<>();
    private final AtomicInteger out = new AtomicInteger();

    ByteBuffer take() {
        ByteBuffer buffer;
        synchronized (this) {
            buffer = free.pollLast();
        }
        buffer = buffer != null ? buffer.clear() : ByteBuffer.allocateDirect(Block.BYTES);
        out.incrementAndGet();
        return buffer;
    }

    synchronized void giveBack(ByteBuffer buffer) {
        out.decrementAndGet();
        free.addLast(buffer);
    }

    long bytesOut() {
        return (long) out.get() * Block.BYTES;
    }
}
