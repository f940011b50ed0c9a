package org.larderfs.daemon.fuse;

import com.kenai.jffi.MemoryIO;
import java.io.IOException;
import jnr.ffi.provider.jffi.ClosureHelper;

/** libfuse's session on the device. It decodes a request, runs its operation in {@link DataCallbacks}, and replies. */
final class FuseSession {
    private static final MemoryIO MEMORY = MemoryIO.getInstance();
    private static final int RTLD_NOW = 2;

    /** The send operation of a channel whose replies go nowhere. */
    private static final LibFuse.Callback DISCARD = (channel, vectors, count, fourth, fifth) -> 0;

    private final LibFuse fuse;
    private final long channel;
    private final long session;

    @SuppressWarnings("UnusedVariable") // libfuse calls into these, and native code holds no reference.
    private final DataCallbacks callbacks;

    FuseSession(LibFuse fuse, FuseDevice device, DataCallbacks callbacks) throws IOException {
        this.fuse = fuse;
        this.callbacks = callbacks;
        long library = fuse.dlopen(LibFuse.LIBRARY, RTLD_NOW);
        ClosureHelper closures = ClosureHelper.getInstance();
        LibFuse.Constructor fuseNew = closures.getNativeConveter(LibFuse.Constructor.class)
                .fromNative(fuse.dlvsym(library, "fuse_new", "FUSE_2.6"), closures.getFromNativeContext());
        channel = fuse.fuse_kern_chan_new(device.descriptor());
        long arguments = LibFuse.arguments(fuse);
        long fileSystem = fuseNew.call(channel, arguments, callbacks.address(), callbacks.sizeBytes(), 0);
        fuse.fuse_opt_free_args(arguments);
        MEMORY.freeMemory(arguments);
        if (fileSystem == 0) {
            throw new IOException("libfuse cannot start its session");
        }
        session = fuse.fuse_get_session(fileSystem);
        // libfuse refuses requests until it has seen the kernel's first. Its answer would lack what is newer than it.
        try (Message init = device.firstRequest()) {
            fuse.fuse_session_process(session, init.address(), init.length(), discardingChannel());
        }
    }

    private long discardingChannel() {
        // struct fuse_chan_ops: receive, send, destroy. libfuse copies it.
        long operations = MEMORY.allocateMemory(3 * Long.BYTES, true);
        MEMORY.putLong(operations + Long.BYTES, LibFuse.addressOf(DISCARD));
        long discarding = fuse.fuse_chan_new(operations, -1, Request.MESSAGE_BYTES_MAX, 0);
        MEMORY.freeMemory(operations);
        return discarding;
    }

    void process(Message request) {
        fuse.fuse_session_process(session, request.address(), request.length(), channel);
    }
}
