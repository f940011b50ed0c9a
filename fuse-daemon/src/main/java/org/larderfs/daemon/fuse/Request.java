package org.larderfs.daemon.fuse;

import com.kenai.jffi.MemoryIO;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** A worker's buffers for a request and its reply, which it uses again and again. */
final class Request implements AutoCloseable {
    /** The most that the kernel reads or writes in one request. */
    static final int DATA_BYTES_MAX = 256 << 10;

    /** Room for a write's data and its headers. */
    static final int MESSAGE_BYTES_MAX = DATA_BYTES_MAX + 4096;

    /** The most that a reply of our own holds: a part of a listing, or the names of extended attributes. */
    static final int RESULT_BYTES_MAX = 64 << 10;

    private static final ThreadLocal<Request> CURRENT = new ThreadLocal<>();

    /** What other threads may know of a request that is being answered. */
    record UnderWay(long unique, Opcode opcode, long nodeId, int thread, long startNanos) {}

    private final Message message = new Message(MESSAGE_BYTES_MAX);
    private final Message reply = new Message(RESULT_BYTES_MAX + 4096);
    private volatile @Nullable UnderWay underWay;
    private volatile long abandonedUnique;
    private ByteBuffer buffer = ByteBuffer.allocate(0);
    private long bufferAddress;

    /** Becomes the calling thread's request. */
    Request() {
        CURRENT.set(this);
    }

    /** For libfuse's callbacks, which run on the worker that called it. */
    static Request current() {
        return CURRENT.get();
    }

    Message message() {
        return message;
    }

    Message reply() {
        return reply;
    }

    void begin(long nowNanos) {
        underWay = new UnderWay(message.unique(), message.opcode(), message.nodeId(), message.thread(), nowNanos);
    }

    void end() {
        underWay = null;
    }

    @Nullable
    UnderWay underWay() {
        return underWay;
    }

    /** Null unless the kernel waits for this worker. */
    @Nullable
    UnderWay awaited() {
        UnderWay current = underWay;
        return current == null || current.unique() == abandonedUnique ? null : current;
    }

    /** Another thread answers that request with an error, while its worker goes on. */
    void abandon(UnderWay request) {
        abandonedUnique = request.unique();
    }

    boolean isAbandoned() {
        return abandonedUnique == message.unique();
    }

    /** Wraps a callback's data. libfuse allocates room for each read, mostly at the same place, so this is kept. */
    ByteBuffer buffer(long address, long lengthBytes) {
        if (address != bufferAddress || lengthBytes > buffer.capacity()) {
            bufferAddress = address;
            buffer = MemoryIO.getInstance().newDirectByteBuffer(address, Math.toIntExact(lengthBytes));
        }
        return buffer.clear().limit((int) lengthBytes);
    }

    @Override
    public void close() {
        CURRENT.remove();
        message.close();
        reply.close();
    }
}
