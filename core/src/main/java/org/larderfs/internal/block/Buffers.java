package org.larderfs.internal.block;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/** Direct buffers for a block or a small file, made on demand and reused. The scheduler and the parking limit bound how many are out. */
public final class Buffers {
    private static final int[] SIZES = {32 << 10, 256 << 10, Block.BYTES};

    @GuardedBy("this")
    private final Map<Integer, Deque<ByteBuffer>> freeBySize = new HashMap<>();

    private final AtomicLong bytesOut = new AtomicLong();

    public ByteBuffer take(int bytesMin) {
        int size = 0;
        while (SIZES[size] < bytesMin) {
            size++;
        }
        ByteBuffer buffer = poll(SIZES[size]);
        buffer = buffer != null ? buffer.clear() : ByteBuffer.allocateDirect(SIZES[size]);
        bytesOut.addAndGet(buffer.capacity());
        return buffer;
    }

    private synchronized @Nullable ByteBuffer poll(int bytes) {
        Deque<ByteBuffer> free = freeBySize.get(bytes);
        return free == null ? null : free.pollLast();
    }

    public synchronized void giveBack(ByteBuffer buffer) {
        bytesOut.addAndGet(-buffer.capacity());
        freeBySize
                .computeIfAbsent(buffer.capacity(), bytes -> new ArrayDeque<>())
                .addLast(buffer);
    }

    public long bytesOut() {
        return bytesOut.get();
    }
}
