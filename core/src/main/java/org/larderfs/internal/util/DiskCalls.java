package org.larderfs.internal.util;

import jnr.ffi.LibraryLoader;

/** The calls of the C library that the cache's own files need, and that the JDK lacks. Addresses are plain numbers. */
public interface DiskCalls {
    DiskCalls C = LibraryLoader.create(DiskCalls.class).load("c");

    int open(byte[] path, int flags, int mode);

    long pread(int fd, long address, long count, long offset);

    long pwrite(int fd, long address, long count, long offset);

    int fallocate(int fd, int mode, long offset, long length);

    int ftruncate(int fd, long length);

    long lseek(int fd, long offset, int whence);

    int fdatasync(int fd);

    int sync_file_range(int fd, long offset, long length, int flags);

    int posix_fadvise(int fd, long offset, long length, int advice);

    int madvise(long address, long bytes, int advice);

    int flock(int fd, int operation);

    int dup3(int from, int to, int flags);

    int memfd_create(String name, int flags);

    int close(int fd);

    String strerror(int errno);
}
