package org.larderfs.daemon.fuse;

import com.kenai.jffi.MemoryIO;
import java.nio.ByteBuffer;
import jnr.ffi.Pointer;
import jnr.ffi.Runtime;
import jnr.ffi.Struct;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.larderfs.model.Names;
import ru.serce.jnrfuse.struct.FileStat;
import ru.serce.jnrfuse.struct.Statvfs;

/**
 * The request that a worker is answering: its arguments, numbered as in {@link Operation}, and the ways to reply. Each
 * worker has one and reuses it, so a read allocates nothing.
 */
final class Request implements AutoCloseable {
    /** The most that the kernel reads or writes in one request. */
    static final int DATA_BYTES_MAX = 256 << 10;

    private static final MemoryIO MEMORY = MemoryIO.getInstance();
    private static final int SCRATCH_BYTES = 512;

    // struct fuse_entry_param: the node, its generation, a struct stat, then two timeouts.
    private static final int ENTRY_STAT = 16;

    // struct fuse_file_info. jnr-fuse's FuseFileInfo cannot set the bit fields.
    private static final int INFO_BITS = 20;
    private static final int INFO_HANDLE = 24;
    private static final int KEEP_CACHE = 2;

    private final LibFuse fuse;
    private final Presentation presentation;
    private final long[] arguments = new long[5];
    private final long entry = MEMORY.allocateMemory(SCRATCH_BYTES, true);
    private final FileStat stat = FileStat.of(pointer(entry + ENTRY_STAT));
    private final long entryTimeouts = entry + ENTRY_STAT + Struct.size(stat);
    private final long data = MEMORY.allocateMemory(DATA_BYTES_MAX, false);
    private final ByteBuffer buffer = MEMORY.newDirectByteBuffer(data, DATA_BYTES_MAX);
    private long address;

    Request(LibFuse fuse, Presentation presentation) {
        this.fuse = fuse;
        this.presentation = presentation;
    }

    void begin(long request, long first, long second, long third, long fourth, long fifth) {
        address = request;
        arguments[0] = first;
        arguments[1] = second;
        arguments[2] = third;
        arguments[3] = fourth;
        arguments[4] = fifth;
    }

    boolean isAnswered() {
        return address == 0;
    }

    /** A 64-bit argument. Cast a mode or flags to {@code int}: the upper half of those is undefined. */
    long number(int index) {
        return arguments[index];
    }

    String name(int index) {
        return Names.fromBytes(MEMORY.getZeroTerminatedByteArray(arguments[index]));
    }

    /** The handle in a file-info argument. */
    long handle(int index) {
        return MEMORY.getLong(arguments[index] + INFO_HANDLE);
    }

    /** The reply buffer, empty, with room for this much. */
    ByteBuffer buffer(long lengthBytes) {
        return buffer.clear().limit(Math.toIntExact(lengthBytes));
    }

    /** Appends to the reply buffer; false if the entry does not fit. */
    boolean addDirectoryEntry(String name, Kind kind, long inodeNumber, long nextOffset) {
        stat.st_ino.set(inodeNumber);
        stat.st_mode.set(Presentation.typeBits(kind));
        long length = fuse.fuse_add_direntry(
                address,
                data + buffer.position(),
                buffer.remaining(),
                LibC.string(name),
                entry + ENTRY_STAT,
                nextOffset);
        if (length > buffer.remaining()) {
            return false;
        }
        buffer.position(buffer.position() + (int) length);
        return true;
    }

    /** Sends the first bytes of the reply buffer. */
    void replyBuffer(int lengthBytes) {
        fuse.fuse_reply_buf(take(), data, lengthBytes);
    }

    void replyBytes(byte[] bytes) {
        buffer(bytes.length).put(bytes);
        replyBuffer(bytes.length);
    }

    void replyDone() {
        replyError(0);
    }

    void replyError(int errno) {
        fuse.fuse_reply_err(take(), errno);
    }

    /** For the one operation that has no reply, {@code FORGET}. */
    void replyNothing() {
        fuse.fuse_reply_none(take());
    }

    /** False if the caller was interrupted, so that the kernel will never forget this lookup. */
    boolean replyEntry(Node node) {
        describeEntry(node);
        return fuse.fuse_reply_entry(take(), entry) == 0;
    }

    void replyAttributes(Node node, Attributes attributes) {
        presentation.describe(node.inodeNumber, attributes, stat);
        fuse.fuse_reply_attr(take(), entry + ENTRY_STAT, presentation.timeoutSeconds(attributes.kind()));
    }

    /** False if the caller was interrupted, so that the kernel will never release this handle. */
    boolean replyOpen(int infoIndex, long handle) {
        describeHandle(infoIndex, handle);
        return fuse.fuse_reply_open(take(), arguments[infoIndex]) == 0;
    }

    void replyStatfs(long sizeBytes, long freeBytes) {
        MEMORY.setMemory(data, SCRATCH_BYTES, (byte) 0);
        Statvfs statvfs = Statvfs.of(pointer(data));
        statvfs.f_bsize.set(4096);
        statvfs.f_frsize.set(4096);
        statvfs.f_blocks.set(sizeBytes / 4096);
        statvfs.f_bfree.set(freeBytes / 4096);
        statvfs.f_bavail.set(freeBytes / 4096);
        statvfs.f_namemax.set(Names.NAME_BYTES_MAX);
        fuse.fuse_reply_statfs(take(), data);
    }

    @Override
    public void close() {
        MEMORY.freeMemory(entry);
        MEMORY.freeMemory(data);
    }

    private void describeEntry(Node node) {
        Attributes attributes = node.attributes();
        MEMORY.putLong(entry, node.id);
        MEMORY.putLong(entry + Long.BYTES, node.generation);
        presentation.describe(node.inodeNumber, attributes, stat);
        double timeoutSeconds = presentation.timeoutSeconds(attributes.kind());
        MEMORY.putDouble(entryTimeouts, timeoutSeconds);
        MEMORY.putDouble(entryTimeouts + Double.BYTES, timeoutSeconds);
    }

    /** A node is one version, so the kernel's pages of it are always good. */
    private void describeHandle(int infoIndex, long handle) {
        long info = arguments[infoIndex];
        MEMORY.putLong(info + INFO_HANDLE, handle);
        MEMORY.putInt(info + INFO_BITS, MEMORY.getInt(info + INFO_BITS) | KEEP_CACHE);
    }

    /** A reply frees the request, so a second one must not reach libfuse. */
    private long take() {
        if (isAnswered()) {
            throw new IllegalStateException("answered twice");
        }
        long request = address;
        address = 0;
        return request;
    }

    private static Pointer pointer(long address) {
        return Pointer.wrap(Runtime.getSystemRuntime(), address);
    }
}
