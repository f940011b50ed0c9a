package org.larderfs.daemon.fuse;

import com.kenai.jffi.MemoryIO;
import jnr.ffi.Pointer;
import jnr.ffi.Runtime;
import jnr.ffi.annotations.Delegate;
import jnr.ffi.annotations.IgnoreError;
import jnr.ffi.annotations.In;

/**
 * What it takes to run jnr-fuse's operations on threads of our own; jnr-fuse itself binds only {@code fuse_main}, with
 * its loop and its signal handlers. Pointers are plain addresses, so a call allocates nothing.
 */
@IgnoreError
public interface LibFuse {
    String LIBRARY = "libfuse.so.2";

    /** Fits every operation: none has over five arguments, and on 64-bit Linux that many arrive in registers. */
    interface Callback {
        @Delegate
        int call(long first, long second, long third, long fourth, long fifth);
    }

    /** {@code fuse_new}. Its plain symbol is a form from 2004 with other arguments, so it is looked up by version. */
    interface Constructor {
        @Delegate
        long call(long channel, long args, long operations, long operationsBytes, long userData);
    }

    /** The address at which native code can call this, for as long as the caller keeps a reference to it. */
    static long addressOf(Callback callback) {
        return Runtime.getSystemRuntime()
                .getClosureManager()
                .getClosurePointer(Callback.class, callback)
                .address();
    }

    /** A new {@code struct fuse_args}, for the caller to free. */
    static long arguments(LibFuse fuse, String... words) {
        long arguments = MemoryIO.getInstance().allocateMemory(3 * Long.BYTES, true);
        fuse.fuse_opt_add_arg(arguments, LibC.string("larder"));
        for (String word : words) {
            fuse.fuse_opt_add_arg(arguments, LibC.string(word));
        }
        return arguments;
    }

    long dlopen(String library, int flags);

    Pointer dlvsym(long library, String symbol, String version);

    int fuse_opt_add_arg(long args, @In byte[] argument);

    void fuse_opt_free_args(long args);

    long fuse_mount(@In byte[] mountPoint, long args);

    long fuse_get_session(long fuse);

    void fuse_session_process(long session, long buffer, long length, long channel);

    int fuse_chan_fd(long channel);

    long fuse_chan_new(long channelOperations, int descriptor, long bufferBytes, long userData);

    long fuse_kern_chan_new(int descriptor);
}
