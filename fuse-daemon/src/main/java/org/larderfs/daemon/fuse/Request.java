package org.larderfs.daemon.fuse;

import com.kenai.jffi.MemoryIO;
import java.nio.ByteBuffer;
import jnr.ffi.Pointer;
import jnr.ffi.Runtime;
import org.jspecify.annotations.Nullable;
import org.larderfs.LarderFile;
import org.larderfs.internal.util.Names;
import org.larderfs.model.Attributes;
import ru.serce.jnrfuse.struct.FileStat;

/** The request that a worker is answering, and the arguments of its callback. Each worker has one, and reuses it. */
final class Request implements AutoCloseable {
    /** The most that the kernel reads or writes in one request. */
    static final int DATA_BYTES_MAX = 256 << 10;

    /** Room for a write's data and its headers. */
    static final int MESSAGE_BYTES_MAX = DATA_BYTES_MAX + 4096;

    private static final MemoryIO MEMORY = MemoryIO.getInstance();
    private static final ThreadLocal<Request> CURRENT = new ThreadLocal<>();

    // struct fuse_file_info. jnr-fuse's FuseFileInfo cannot set the bit fields.
    private static final int INFO_BITS = 20;
    private static final int INFO_HANDLE = 24;
    private static final int KEEP_CACHE = 2;

    /** What the kernel sent. */
    final Message message = new Message(MESSAGE_BYTES_MAX);

    /** libfuse's reply, where the dispatcher holds it back. A link's target is the longest. */
    final Message reply = new Message(8192);

    /** For the dispatcher's own requests. */
    final Message own = new Message(8192);

    boolean reachedCallback;

    /** What {@link #describe} was last given. */
    @Nullable
    Attributes described;

    /** The file that a create has just opened. */
    @Nullable
    LarderFile created;

    private final Nodes nodes;
    private final Presentation presentation;
    private final long[] arguments = new long[5];
    private ByteBuffer buffer = ByteBuffer.allocate(0);
    private long bufferAddress;

    /** Becomes the calling thread's request. */
    Request(Nodes nodes, Presentation presentation) {
        this.nodes = nodes;
        this.presentation = presentation;
        CURRENT.set(this);
    }

    static Request current() {
        return CURRENT.get();
    }

    void begin(long first, long second, long third, long fourth, long fifth) {
        reachedCallback = true;
        arguments[0] = first;
        arguments[1] = second;
        arguments[2] = third;
        arguments[3] = fourth;
        arguments[4] = fifth;
    }

    /** The node that this is about; for a lookup, or an operation that adds or removes a name, its directory. */
    Node node() {
        return nodes.get(message.nodeId());
    }

    /** A 64-bit argument. Cast a mode or flags to {@code int}: the upper half of those is undefined. */
    long number(int index) {
        return arguments[index];
    }

    /** A path or other string. Operations on a handle get none. */
    String text(int index) {
        return Names.fromBytes(MEMORY.getZeroTerminatedByteArray(arguments[index]));
    }

    Pointer pointer(int index) {
        return Pointer.wrap(Runtime.getSystemRuntime(), arguments[index]);
    }

    /** A data argument. libfuse allocates one for each read, but mostly at the same place, so the wrapper is kept. */
    ByteBuffer buffer(int index, long lengthBytes) {
        if (arguments[index] != bufferAddress || lengthBytes > buffer.capacity()) {
            bufferAddress = arguments[index];
            buffer = MEMORY.newDirectByteBuffer(bufferAddress, Math.toIntExact(lengthBytes));
        }
        return buffer.clear().limit((int) lengthBytes);
    }

    /** The flags of open(2) in a file-info argument. */
    int openFlags(int index) {
        return MEMORY.getInt(arguments[index]);
    }

    /** The handle in a file-info argument. */
    long handle(int index) {
        return MEMORY.getLong(arguments[index] + INFO_HANDLE);
    }

    /** Also keeps the kernel's pages: a node is one version, so they are always good. */
    void setHandle(int index, long handle) {
        long info = arguments[index];
        MEMORY.putLong(info + INFO_HANDLE, handle);
        MEMORY.putInt(info + INFO_BITS, MEMORY.getInt(info + INFO_BITS) | KEEP_CACHE);
    }

    /** Fills in a stat argument. An entry's inode number is not known yet; the dispatcher adds it. */
    void describe(int index, Attributes attributes) {
        described = attributes;
        long inodeNumber = message.asksForEntry() ? 0 : node().inodeNumber;
        presentation.describe(inodeNumber, attributes, FileStat.of(pointer(index)));
    }

    @Override
    public void close() {
        CURRENT.remove();
        message.close();
        reply.close();
        own.close();
    }
}
