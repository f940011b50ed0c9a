package org.larderfs.internal.origin.file;

import static org.larderfs.internal.origin.file.SystemCalls.AT_EMPTY_PATH;
import static org.larderfs.internal.origin.file.SystemCalls.AT_FDCWD;
import static org.larderfs.internal.origin.file.SystemCalls.AT_SYMLINK_NOFOLLOW;
import static org.larderfs.internal.origin.file.SystemCalls.C;
import static org.larderfs.internal.origin.file.SystemCalls.call;
import static org.larderfs.internal.origin.file.SystemCalls.text;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Arrays;
import java.util.concurrent.atomic.AtomicInteger;
import org.larderfs.internal.util.Names;

/** A descriptor of a file or directory of the origin. No call here follows a link, except {@link #openRoot}. */
final class UnixFile implements AutoCloseable {
    /** ARM and PowerPC number two of the flags differently. */
    private static final boolean ARM_FLAGS = System.getProperty("os.arch", "").matches("aarch64|arm.*|ppc.*");

    private static final int O_RDONLY = 0;
    private static final int O_WRONLY = 1;
    private static final int O_CREAT = 0100;
    private static final int O_EXCL = 0200;
    private static final int O_NONBLOCK = 04000;
    private static final int O_DIRECTORY = ARM_FLAGS ? 040000 : 0200000;
    private static final int O_NOFOLLOW = ARM_FLAGS ? 0100000 : 0400000;
    private static final int O_CLOEXEC = 02000000;
    private static final int O_PATH = 010000000;

    private static final int ENTRIES_BYTES = 32 * 1024;
    private static final int ENTRY_LENGTH_AT = 16;
    private static final int ENTRY_TYPE_AT = 18;
    private static final int ENTRY_NAME_AT = 19;
    private static final int DT_UNKNOWN = 0;
    private static final int DT_DIR = 4;

    /** What a file is opened for. */
    enum OpenFor {
        /** To refer to it and change its attributes, which takes no right to read it and works for every type. */
        REFER(O_PATH),
        /** To reach the names in a directory. */
        ENTER(O_PATH | O_DIRECTORY),
        /** To list or sync a directory. */
        LIST(O_RDONLY | O_DIRECTORY),
        /** Does not wait, should a FIFO have taken the file's place. */
        READ(O_RDONLY | O_NONBLOCK),
        WRITE(O_WRONLY | O_NONBLOCK),
        /** To write a new file that only its owner can use. */
        CREATE(O_WRONLY | O_CREAT | O_EXCL);

        private final int flags;

        OpenFor(int flags) {
            this.flags = flags;
        }
    }

    /** Receives the names in a directory, without the two of dots. */
    @FunctionalInterface
    interface NameSink {
        void accept(String name, long inode, boolean mayBeDirectory) throws IOException;
    }

    /** Negative once closed, so that a late call fails and cannot reach a file that has got the same number. */
    private final AtomicInteger fd;

    private UnixFile(long fd) {
        this.fd = new AtomicInteger((int) fd);
    }

    static UnixFile openRoot(String path) throws ErrnoException {
        byte[] bytes = text(path);
        return new UnixFile(call(() -> C.openat(AT_FDCWD, bytes, OpenFor.ENTER.flags | O_CLOEXEC, 0)));
    }

    /** Opens an entry of this directory. */
    UnixFile open(String name, OpenFor purpose) throws ErrnoException {
        byte[] bytes = text(name);
        return new UnixFile(call(() -> C.openat(fd(), bytes, purpose.flags | O_NOFOLLOW | O_CLOEXEC, 0600)));
    }

    int fd() {
        return fd.get();
    }

    /** A path that leads to this very file, for the calls that take no descriptor opened only to refer to it. */
    byte[] procPath() {
        return text("/proc/self/fd/" + fd());
    }

    FileStat stat() throws ErrnoException {
        return FileStat.of(this, "", AT_EMPTY_PATH);
    }

    /** The status of an entry of this directory. */
    FileStat stat(String name) throws ErrnoException {
        return FileStat.of(this, name, AT_SYMLINK_NOFOLLOW);
    }

    void list(NameSink sink) throws IOException {
        byte[] bytes = new byte[ENTRIES_BYTES];
        ByteBuffer entries = ByteBuffer.wrap(bytes).order(ByteOrder.nativeOrder());
        try (UnixFile listed = open(".", OpenFor.LIST)) {
            long length;
            while ((length = call(() -> C.getdirentries64(listed.fd(), bytes, bytes.length, new long[1]))) > 0) {
                for (int at = 0; at < length; at += entries.getShort(at + ENTRY_LENGTH_AT)) {
                    int end = at + ENTRY_NAME_AT;
                    while (bytes[end] != 0) {
                        end++;
                    }
                    String name = Names.fromBytes(Arrays.copyOfRange(bytes, at + ENTRY_NAME_AT, end));
                    int type = bytes[at + ENTRY_TYPE_AT];
                    if (!name.equals(".") && !name.equals("..")) {
                        sink.accept(name, entries.getLong(at), type == DT_DIR || type == DT_UNKNOWN);
                    }
                }
            }
        }
    }

    /** Reads into the buffer's remaining space, and returns the count, which is zero at the end of the file. */
    int read(ByteBuffer into, long offset) throws ErrnoException {
        int count = (int) call(() -> C.pread(fd(), into, into.remaining(), offset));
        into.position(into.position() + count);
        return count;
    }

    void write(ByteBuffer from, long offset) throws ErrnoException {
        long start = offset - from.position();
        while (from.hasRemaining()) {
            long count = call(() -> C.pwrite(fd(), from, from.remaining(), start + from.position()));
            from.position(from.position() + (int) count);
        }
    }

    void truncate(long sizeBytes) throws ErrnoException {
        call(() -> C.ftruncate(fd(), sizeBytes));
    }

    void sync() throws ErrnoException {
        call(() -> C.fsync(fd()));
    }

    /** Whoever has written syncs first, so a failure to close has nothing to add. */
    @Override
    public void close() {
        int open = fd.getAndSet(-1);
        if (open >= 0) {
            C.close(open);
        }
    }
}
