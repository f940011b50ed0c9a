package org.larderfs.daemon.fuse;

import com.kenai.jffi.MemoryIO;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;

/** Room for one request or reply of the kernel's FUSE protocol. The offsets and codes are those of linux/fuse.h. */
final class Message implements AutoCloseable {
    static final int LOOKUP = 1;
    static final int FORGET = 2;
    static final int GETATTR = 3;
    static final int READLINK = 5;
    static final int SYMLINK = 6;
    static final int MKNOD = 8;
    static final int MKDIR = 9;
    static final int UNLINK = 10;
    static final int OPEN = 14;
    static final int READ = 15;
    static final int RELEASE = 18;
    static final int CREATE = 35;
    static final int BATCH_FORGET = 42;

    /** Where a request's arguments start. */
    static final int ARGUMENTS = 40;

    /** Where a reply's results start. */
    static final int RESULTS = 16;

    /** In the arguments of a read. */
    private static final int DATA_SIZE = ARGUMENTS + 16;

    private static final int SMALL_BYTES_MAX = 32 << 10;
    private static final MemoryIO MEMORY = MemoryIO.getInstance();

    final long address;
    final ByteBuffer bytes;

    Message(int capacityBytes) {
        address = MEMORY.allocateMemory(capacityBytes, false);
        bytes = MEMORY.newDirectByteBuffer(address, capacityBytes).order(ByteOrder.nativeOrder());
    }

    int length() {
        return bytes.getInt(0);
    }

    int opcode() {
        return bytes.getInt(4);
    }

    /** The node that a request is about; for an operation on a name, its directory. */
    long nodeId() {
        return bytes.getLong(16);
    }

    /** Whether this request is answered with a node: one that it looks up, or one that it makes. */
    boolean asksForEntry() {
        return switch (opcode()) {
            case LOOKUP, SYMLINK, MKNOD, MKDIR, CREATE -> true;
            default -> false;
        };
    }

    /** Whether this is a read of a stream, of which the kernel sends the next before it has the reply. */
    boolean isLarge() {
        return opcode() == READ && bytes.getInt(DATA_SIZE) > SMALL_BYTES_MAX;
    }

    /** Whether a program waits for this request's reply. */
    boolean isAwaited() {
        return opcode() != RELEASE && opcode() != FORGET && opcode() != BATCH_FORGET;
    }

    /** The name in a request that {@link #asksForEntry}. */
    byte[] name() {
        int skipped =
                switch (opcode()) {
                    case MKNOD, CREATE -> 16;
                    case MKDIR -> 8;
                    default -> 0;
                };
        return MEMORY.getZeroTerminatedByteArray(address + ARGUMENTS + skipped);
    }

    /** Of a reply; 0 if it succeeded. */
    int errno() {
        return -bytes.getInt(4);
    }

    /** Turns a reply into a failure. */
    void fail(int errno) {
        bytes.putInt(0, RESULTS).putInt(4, -errno);
    }

    /** Makes this a request of our own, and gives the place for its arguments. */
    ByteBuffer compose(int opcode, long nodeId, int argumentBytes) {
        MEMORY.setMemory(address, ARGUMENTS + argumentBytes, (byte) 0);
        return bytes.putInt(0, ARGUMENTS + argumentBytes)
                .putInt(4, opcode)
                .putLong(16, nodeId)
                .position(ARGUMENTS);
    }

    /** Takes the content of an array of {@code struct iovec}. */
    void gather(long vectors, long count) {
        long length = 0;
        for (long vector = vectors; vector < vectors + count * 16; vector += 16) {
            long part = MEMORY.getLong(vector + Long.BYTES);
            if (length + part > bytes.capacity()) {
                throw new IllegalStateException("a reply of over " + bytes.capacity() + " bytes");
            }
            MEMORY.copyMemory(MEMORY.getLong(vector), address + length, part);
            length += part;
        }
    }

    @Override
    public void close() {
        MEMORY.freeMemory(address);
    }
}
