package org.larderfs.daemon.fuse;

import jnr.ffi.annotations.Delegate;
import jnr.ffi.annotations.IgnoreError;
import jnr.ffi.annotations.In;

/** The calls of {@code fuse_lowlevel.h} that are used. Pointers are plain addresses, so a call allocates nothing. */
@IgnoreError
public interface LibFuse {
    /** Fits every operation: none has over six arguments, and on 64-bit Linux that many arrive in registers. */
    interface Callback {
        @Delegate
        void call(long request, long first, long second, long third, long fourth, long fifth);
    }

    int fuse_opt_add_arg(long args, @In byte[] argument);

    void fuse_opt_free_args(long args);

    long fuse_mount(@In byte[] mountPoint, long args);

    long fuse_lowlevel_new(long args, long operations, long operationsBytes, long userData);

    void fuse_session_add_chan(long session, long channel);

    void fuse_session_process(long session, long buffer, long length, long channel);

    int fuse_chan_fd(long channel);

    long fuse_kern_chan_new(int descriptor);

    void fuse_chan_destroy(long channel);

    int fuse_reply_err(long request, int errno);

    void fuse_reply_none(long request);

    int fuse_reply_entry(long request, long entry);

    int fuse_reply_create(long request, long entry, long fileInfo);

    int fuse_reply_attr(long request, long stat, double timeoutSeconds);

    int fuse_reply_open(long request, long fileInfo);

    int fuse_reply_buf(long request, long buffer, long length);

    int fuse_reply_write(long request, long count);

    int fuse_reply_xattr(long request, long count);

    int fuse_reply_statfs(long request, long statvfs);

    long fuse_add_direntry(long request, long buffer, long length, @In byte[] name, long stat, long nextOffset);

    int fuse_lowlevel_notify_inval_entry(long channel, long parent, @In byte[] name, long nameLength);
}
