package org.larderfs.internal.volume;

import com.kenai.jffi.MemoryIO;
import java.io.IOException;
import java.lang.ref.Reference;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Objects;
import jnr.ffi.Runtime;
import org.larderfs.internal.util.DiskCalls;
import org.larderfs.internal.util.Names;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/**
 * A file by its descriptor. Unlike a {@code FileChannel} it can punch holes, takes no lock to read, and survives the
 * interrupt of a thread that uses it. Buffers must be direct.
 */
public final class NativeFile implements AutoCloseable {
    private static final int O_RDONLY = 0;
    private static final int O_RDWR = 2;
    private static final int O_CREAT = 0100;
    private static final int O_CLOEXEC = 02000000;
    private static final int O_TMPFILE =
            020000000 | (System.getProperty("os.arch", "").matches("aarch64|arm.*|ppc.*") ? 040000 : 0200000);
    private static final int PUNCH_HOLE_KEEP_SIZE = 3;
    private static final int SEEK_END = 2;
    private static final int SEEK_DATA = 3;
    private static final int LOCK_EXCLUSIVE_NOW = 2 | 4;
    private static final int SYNC_FILE_RANGE_WRITE = 2;
    private static final int FADV_DONTNEED = 4;
    private static final int EINTR = 4;
    private static final int ENXIO = 6;
    private static final int EWOULDBLOCK = 11;
    private static final int ENOSPC = 28;
    private static final int EOPNOTSUPP = 95;
    private static final int EDQUOT = 122;

    private static final DiskCalls C = DiskCalls.C;
    private static final Runtime RUNTIME = Runtime.getRuntime(C);
    private static final MemoryIO MEMORY = MemoryIO.getInstance();

    private final int fd;

    private NativeFile(int fd) {
        this.fd = fd;
    }

    public static NativeFile open(Path path, boolean create) throws IOException {
        return open(path, O_RDWR | (create ? O_CREAT : 0));
    }

    /** A new file on a directory's file system that ends when it is closed. Not all can make one without a name. */
    static NativeFile openNameless(Path directory) throws IOException {
        try {
            return open(directory, O_RDWR | O_TMPFILE);
        } catch (IOException e) {
            Path named = Files.createTempFile(directory, "larder-trial-", "");
            try {
                return open(named, O_RDWR);
            } finally {
                Files.delete(named);
            }
        }
    }

    static NativeFile openToRead(Path path) throws IOException {
        return open(path, O_RDONLY);
    }

    private static NativeFile open(Path path, int flags) throws IOException {
        byte[] name = Names.toBytes(Names.percentDecode(path.toUri().getRawPath()) + "\0");
        return new NativeFile((int) checked(C.open(name, flags | O_CLOEXEC, 0600)));
    }

    /** Reads into {@code [at, at + length)} of the buffer. Returns false if the file ends first. */
    public boolean read(ByteBuffer into, int at, int length, long position) throws IOException {
        long address = address(into, at, length);
        for (long done = 0; done < length; ) {
            long count = C.pread(fd, address + done, length - done, position + done);
            if (count == 0) {
                return false;
            }
            done += transferred(count);
        }
        Reference.reachabilityFence(into);
        return true;
    }

    public void write(ByteBuffer from, int at, int length, long position) throws IOException {
        long address = address(from, at, length);
        for (long done = 0; done < length; ) {
            done += transferred(C.pwrite(fd, address + done, length - done, position + done));
        }
        Reference.reachabilityFence(from);
    }

    /** Gives a range's space back. Returns false if the file system cannot. */
    boolean punch(long position, long length) throws IOException {
        int result = C.fallocate(fd, PUNCH_HOLE_KEEP_SIZE, position, length);
        if (result < 0 && RUNTIME.getLastError() == EOPNOTSUPP) {
            return false;
        }
        checked(result);
        return true;
    }

    /** The first position from here on that is not in a hole; {@code Long.MAX_VALUE} if there is none. */
    long nextData(long position) throws IOException {
        long found = C.lseek(fd, position, SEEK_DATA);
        return found < 0 && RUNTIME.getLastError() == ENXIO ? Long.MAX_VALUE : checked(found);
    }

    public long length() throws IOException {
        return checked(C.lseek(fd, 0, SEEK_END));
    }

    public void truncate(long length) throws IOException {
        checked(C.ftruncate(fd, length));
    }

    public void sync() throws IOException {
        checked(C.fdatasync(fd));
    }

    /** A hint. If it fails, so will the sync. */
    void startWriteOut(long position, long length) {
        C.sync_file_range(fd, position, length, SYNC_FILE_RANGE_WRITE);
    }

    /** A hint that the kernel need not keep a range in memory. A length of 0 reaches to the end of the file. */
    public void dropPages(long position, long length) {
        C.posix_fadvise(fd, position, length, FADV_DONTNEED);
    }

    /** Returns false only if somebody else holds the lock. */
    boolean tryLock() {
        return C.flock(fd, LOCK_EXCLUSIVE_NOW) == 0 || RUNTIME.getLastError() != EWOULDBLOCK;
    }

    /** Makes this descriptor refer to another file in one step, so that readers need no lock. */
    void become(NativeFile other) throws IOException {
        checked(C.dup3(other.fd, fd, O_CLOEXEC));
    }

    /** The caller sees to it that nobody uses the file any more: its number may be given out again. */
    @Override
    public void close() {
        C.close(fd);
    }

    private static long address(ByteBuffer buffer, int at, int length) {
        Objects.checkFromIndexSize(at, length, buffer.capacity());
        if (!buffer.isDirect()) {
            throw new IllegalArgumentException("not a direct buffer");
        }
        return MEMORY.getDirectBufferAddress(buffer) + at;
    }

    private static long transferred(long count) throws IOException {
        return count < 0 && RUNTIME.getLastError() == EINTR ? 0 : checked(count);
    }

    private static long checked(long result) throws IOException {
        if (result >= 0) {
            return result;
        }
        int errno = RUNTIME.getLastError();
        String text = C.strerror(errno);
        throw errno == ENOSPC || errno == EDQUOT ? new LarderException(Reason.NO_SPACE, text) : new IOException(text);
    }
}
