package org.larderfs.daemon.fuse;

import java.util.Arrays;
import jnr.ffi.LibraryLoader;
import jnr.ffi.Runtime;
import jnr.ffi.annotations.IgnoreError;
import jnr.ffi.annotations.In;
import jnr.ffi.annotations.Out;
import jnr.ffi.annotations.Variadic;
import org.larderfs.internal.util.Names;

/** The system calls that the JDK lacks. */
public interface LibC {
    LibC CALLS = LibraryLoader.create(LibC.class).failImmediately().load("libc.so.6");

    int O_RDWR = 2;
    int O_CLOEXEC = 0x80000;

    /** The error of this thread's last call. */
    static int errno() {
        return Runtime.getSystemRuntime().getLastError();
    }

    /** The text as a C string, whatever the locale. */
    static byte[] string(String text) {
        byte[] bytes = Names.toBytes(text);
        return Arrays.copyOf(bytes, bytes.length + 1);
    }

    int open(@In byte[] path, int flags);

    int close(int descriptor);

    int dup(int descriptor);

    int dup2(int descriptor, int target);

    long read(int descriptor, long buffer, long length);

    long pread(int descriptor, @Out byte[] buffer, long length, long offset);

    long write(int descriptor, @In byte[] buffer, long length);

    long write(int descriptor, long buffer, long length);

    int poll(int[] descriptors, long count, int timeoutMillis);

    @IgnoreError
    int poll(long descriptors, long count, int timeoutMillis);

    int memfd_create(@In byte[] name, int flags);

    int umount2(@In byte[] path, int flags);

    int statvfs(@In byte[] path, @Out byte[] result);

    long syscall(long number, long first, long second, long third);

    int geteuid();

    int getegid();

    int setsid();

    int chdir(@In byte[] path);

    int socket(int domain, int type, int protocol);

    int socketpair(int domain, int type, int protocol, @Out int[] ends);

    long sendmsg(int socket, long message, int flags);

    long recvmsg(int socket, long message, int flags);

    int kill(int pid, int signal);

    int fchmod(int descriptor, int mode);

    int ftruncate(int descriptor, long length);

    int madvise(long address, long length, int advice);

    @Variadic(fixedCount = 2)
    void syslog(int priority, @In byte[] format, @In byte[] text);

    void openlog(long name, int options, int facility);

    long strdup(@In byte[] text);

    String strerror(int errno);
}
