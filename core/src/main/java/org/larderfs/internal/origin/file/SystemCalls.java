package org.larderfs.internal.origin.file;

import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.function.LongSupplier;
import jnr.ffi.LibraryLoader;
import jnr.ffi.Runtime;
import jnr.ffi.annotations.In;
import jnr.ffi.annotations.Out;
import org.larderfs.internal.util.Names;

/**
 * The calls of Linux that a directory origin needs. The JDK works on whole paths, which limits their depth and lets a
 * link be swapped in halfway. It also changes the slashes in a link's target, and cannot rename without replacing.
 */
final class SystemCalls {
    /** Public only because jnr-ffi implements it. */
    public interface FileCalls {
        int openat(int directory, @In byte[] name, int flags, int mode);

        int close(int fd);

        int statx(int directory, @In byte[] name, int flags, int mask, @Out byte[] result);

        int fstatfs(int fd, @Out long[] result);

        int faccessat(int directory, @In byte[] name, int mode, int flags);

        long getdirentries64(int fd, @Out byte[] entries, long length, @Out long[] position);

        long readlinkat(int directory, @In byte[] name, @Out byte[] target, long length);

        long pread(int fd, @Out ByteBuffer into, long count, long offset);

        long pwrite(int fd, @In ByteBuffer from, long count, long offset);

        int ftruncate(int fd, long length);

        int fsync(int fd);

        void sync();

        int mkdirat(int directory, @In byte[] name, int mode);

        int mknodat(int directory, @In byte[] name, int mode, long device);

        int symlinkat(@In byte[] target, int directory, @In byte[] name);

        int linkat(int fromDirectory, @In byte[] from, int toDirectory, @In byte[] to, int flags);

        int unlinkat(int directory, @In byte[] name, int flags);

        int renameat2(int fromDirectory, @In byte[] from, int toDirectory, @In byte[] to, int flags);

        int chmod(@In byte[] path, int mode);

        int fchownat(int directory, @In byte[] name, int uid, int gid, int flags);

        int utimensat(int directory, @In byte[] name, @In long[] times, int flags);

        long listxattr(@In byte[] path, @Out byte[] names, long length);

        long getxattr(@In byte[] path, @In byte[] name, @Out byte[] value, long length);

        int setxattr(@In byte[] path, @In byte[] name, @In byte[] value, long length, int flags);

        int removexattr(@In byte[] path, @In byte[] name);

        String strerror(int errno);
    }

    static final FileCalls C = LibraryLoader.create(FileCalls.class).load("c");

    static final int AT_FDCWD = -100;
    static final int AT_SYMLINK_NOFOLLOW = 0x100;
    static final int AT_SYMLINK_FOLLOW = 0x400;
    static final int AT_EMPTY_PATH = 0x1000;

    private static final Runtime RUNTIME = Runtime.getRuntime(C);

    private SystemCalls() {}

    /** Makes a call, again if a signal interrupts it, and returns its result unless that is a failure. */
    static long call(LongSupplier call) throws ErrnoException {
        while (true) {
            long result = call.getAsLong();
            if (result >= 0) {
                return result;
            }
            int errno = RUNTIME.getLastError();
            if (errno != ErrnoException.EINTR) {
                throw new ErrnoException(errno, C.strerror(errno));
            }
        }
    }

    /** The bytes of a name, as a C string. */
    static byte[] text(String name) {
        byte[] bytes = Names.toBytes(name);
        return Arrays.copyOf(bytes, bytes.length + 1);
    }
}
