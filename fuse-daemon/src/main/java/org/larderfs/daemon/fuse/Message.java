package org.larderfs.daemon.fuse;

import com.kenai.jffi.MemoryIO;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import org.larderfs.internal.origin.Owner;
import org.larderfs.internal.util.Names;

/** Room for one message of the kernel's FUSE protocol, outside the heap. The layouts are those of linux/fuse.h. */
final class Message implements AutoCloseable {
    /** The length of {@code struct fuse_in_header}, after which a request's arguments start. */
    private static final int ARGUMENTS = 40;

    private static final int NODE_ID = 16;
    private static final MemoryIO MEMORY = MemoryIO.getInstance();

    private final long address;
    private final ByteBuffer bytes;

    Message(int capacityBytes) {
        address = MEMORY.allocateMemory(capacityBytes, false);
        if (address == 0) {
            throw new OutOfMemoryError("no memory for a FUSE message");
        }
        bytes = MEMORY.newDirectByteBuffer(address, capacityBytes).order(ByteOrder.nativeOrder());
    }

    long address() {
        return address;
    }

    ByteBuffer bytes() {
        return bytes;
    }

    int length() {
        return bytes.getInt(0);
    }

    Opcode opcode() {
        return Opcode.of(bytes.getInt(4));
    }

    /** The number by which a reply names its request. */
    long unique() {
        return bytes.getLong(8);
    }

    /** As {@link #unique}, without the top bit, which the kernel sets when it sends a request again. */
    long serial() {
        return unique() & Long.MAX_VALUE;
    }

    /** The node that a request is about; for an operation on a name, its directory. */
    long nodeId() {
        return bytes.getLong(NODE_ID);
    }

    void clearNodeId() {
        bytes.putLong(NODE_ID, 0);
    }

    /** The user and group with whose rights the caller acts. */
    Owner caller() {
        return new Owner(bytes.getInt(24), bytes.getInt(28));
    }

    /** The calling thread; 0 if it is outside the daemon's process namespace. */
    int thread() {
        return bytes.getInt(32);
    }

    /** A request's arguments, to be taken in order. */
    ByteBuffer arguments() {
        return bytes.position(ARGUMENTS);
    }

    /** Takes the next argument, which is a string. */
    String nextText() {
        byte[] text = MEMORY.getZeroTerminatedByteArray(address + bytes.position());
        bytes.position(bytes.position() + text.length + 1);
        return Names.fromBytes(text);
    }

    /** Starts a reply, or with a request of 0 a notification, and gives the place for what follows its header. */
    ByteBuffer begin(long unique, int errorOrCode) {
        return bytes.clear().putInt(0).putInt(errorOrCode).putLong(unique);
    }

    /** Ends a message that was begun. */
    Message end() {
        bytes.putInt(0, bytes.position());
        return this;
    }

    @Override
    public void close() {
        MEMORY.freeMemory(address);
    }
}
