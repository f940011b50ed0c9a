package org.larderfs.daemon.fuse;

import com.kenai.jffi.MemoryIO;
import com.kenai.jffi.PageManager;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Collectors;
import org.larderfs.internal.util.Names;
import ru.serce.jnrfuse.ErrorCodes;

/**
 * A mounted FUSE device and libfuse's session on it. It is never closed before the process ends: a worker's late reply
 * would go to whichever file had got the descriptor's number.
 */
record Connection(LibFuse fuse, long channel, long holdingChannel, long session, int descriptor) {
    private static final MemoryIO MEMORY = MemoryIO.getInstance();
    private static final int STDERR = 2;
    private static final int RTLD_NOW = 2;
    private static final int POLLIN = 1;
    private static final int ARGS_BYTES = 24;

    // From linux/fuse.h.
    private static final int INIT_READAHEAD = 48;
    private static final int INIT_FLAGS = 52;
    private static final int INIT_REPLY_BYTES = 80;
    private static final int ASYNC_READ = 1;
    private static final int BIG_WRITES = 1 << 5;
    private static final int PARALLEL_DIROPS = 1 << 18;
    private static final int MAX_PAGES = 1 << 22;
    private static final int CACHE_SYMLINKS = 1 << 23;

    /** No file here has privileges to lose. Saying so spares each write a request for its capability attribute. */
    private static final int HANDLE_KILLPRIV_V2 = 1 << 28;

    /** The protocol whose structures libfuse 2.9 has. */
    private static final int MINOR_VERSION = 19;

    /** Read-aheads in flight. With the default of 12, a dozen stalled misses would hold up every hit. */
    private static final int BACKGROUND_MAX = Workers.THREADS_MAX * 3 / 4;

    /** The send operation of the channel that keeps libfuse's reply in the worker's request. */
    private static final LibFuse.Callback HOLD = (channel, vectors, count, fourth, fifth) -> {
        Request.current().reply.gather(vectors, count);
        return 0;
    };

    static Connection mount(LibFuse fuse, Path mountPoint, List<String> options, Operations operations)
            throws IOException {
        long args = MEMORY.allocateMemory(ARGS_BYTES, true);
        try {
            String joined = options.stream()
                    .map(option -> option.replace("\\", "\\\\").replace(",", "\\,"))
                    .collect(Collectors.joining(","));
            fuse.fuse_opt_add_arg(args, LibC.string("larder"));
            fuse.fuse_opt_add_arg(args, LibC.string("-o" + joined));
            LibFuse.Constructor fuseNew = Operations.function(
                    LibFuse.Constructor.class,
                    fuse.dlvsym(fuse.dlopen(LibFuse.LIBRARY, RTLD_NOW), "fuse_new", "FUSE_2.6"));
            long channel = mountQuietly(fuse, mountPoint, args);
            long fileSystem = fuseNew.call(channel, args, operations.address(), operations.sizeBytes(), 0);
            if (fileSystem == 0) {
                Unmounter.detach(mountPoint);
                throw new IOException("libfuse refused the options " + Names.printable(joined));
            }
            return new Connection(
                    fuse, channel, holdingChannel(fuse), fuse.fuse_get_session(fileSystem), fuse.fuse_chan_fd(channel));
        } finally {
            fuse.fuse_opt_free_args(args);
            MEMORY.freeMemory(args);
        }
    }

    private static long holdingChannel(LibFuse fuse) {
        // struct fuse_chan_ops: receive, send, destroy. libfuse copies it.
        long operations = MEMORY.allocateMemory(3 * Long.BYTES, true);
        MEMORY.putLong(operations + Long.BYTES, Operations.addressOf(HOLD));
        long channel = fuse.fuse_chan_new(operations, -1, Request.MESSAGE_BYTES_MAX, 0);
        MEMORY.freeMemory(operations);
        return channel;
    }

    /** libfuse and fusermount give their reasons only on standard error; this makes them part of our one line. */
    private static long mountQuietly(LibFuse fuse, Path mountPoint, long args) throws IOException {
        LibC libc = LibC.CALLS;
        int messages = libc.memfd_create(LibC.string("messages"), 0);
        int stderr = libc.dup(STDERR);
        libc.dup2(messages, STDERR);
        long channel = fuse.fuse_mount(LibC.string(mountPoint.toString()), args);
        libc.dup2(stderr, STDERR);
        libc.close(stderr);
        byte[] text = new byte[1024];
        long length = libc.pread(messages, text, text.length, 0);
        libc.close(messages);
        if (channel == 0) {
            String reason = Names.fromBytes(text, (int) Math.max(0, length)).strip();
            throw new IOException("cannot mount on " + mountPoint + " (" + reason.replace("\n", "; ")
                    + "); the mount point must be yours, and a container needs CAP_SYS_ADMIN");
        }
        return channel;
    }

    /**
     * Answers the kernel's first request. libfuse 2 is older than parallel lookups and large requests, which need
     * nothing from it but a flag here. Without the first, one stalled lookup blocks all others in its directory. So
     * libfuse gets the request, but its reply is replaced by ours.
     */
    void handshake(Request request) throws IOException {
        if (!receive(request.message)) {
            throw new IOException("the kernel did not open the FUSE connection; try again");
        }
        processHeld(request.message);
        ByteBuffer offer = request.message.bytes;
        int wanted = ASYNC_READ | BIG_WRITES | PARALLEL_DIROPS | MAX_PAGES | CACHE_SYMLINKS | HANDLE_KILLPRIV_V2;
        long pages = Request.DATA_BYTES_MAX / PageManager.getInstance().pageSize();
        ByteBuffer reply = request.reply.bytes.putInt(0, INIT_REPLY_BYTES).position(Message.RESULTS);
        reply.put(Message.RESULTS, new byte[INIT_REPLY_BYTES - Message.RESULTS]);
        reply.putInt(7).putInt(MINOR_VERSION).putInt(offer.getInt(INIT_READAHEAD));
        reply.putInt(wanted & offer.getInt(INIT_FLAGS));
        reply.putShort((short) BACKGROUND_MAX).putShort((short) BACKGROUND_MAX);
        reply.putInt(Request.DATA_BYTES_MAX).putInt(1).putShort((short) pages);
        if (!send(request.reply)) {
            throw new IOException("the kernel refused the FUSE connection: " + LibC.CALLS.strerror(LibC.errno()));
        }
    }

    /** Waits for a request; false if the mount is gone. */
    boolean receive(Message into) {
        while (LibC.CALLS.read(descriptor, into.address, into.bytes.capacity()) < 0) {
            int errno = LibC.errno();
            if (errno == ErrorCodes.ENODEV()) {
                return false;
            }
            // ENOENT: the request was withdrawn.
            if (errno != ErrorCodes.EINTR() && errno != ErrorCodes.EAGAIN() && errno != ErrorCodes.ENOENT()) {
                throw new IllegalStateException("cannot read from the FUSE device: " + LibC.CALLS.strerror(errno));
            }
        }
        return true;
    }

    /** False if the mount is gone. */
    boolean send(Message reply) {
        return LibC.CALLS.write(descriptor, reply.address, reply.length()) >= 0;
    }

    /** False once the mount is gone, when its place and even its device number may already be another's. */
    boolean isOpen() {
        // struct pollfd that asks for no event: only an error can be reported.
        return LibC.CALLS.poll(new int[] {descriptor, 0}, 1, 0) == 0;
    }

    /** Whether {@link #receive} would return at once. */
    boolean hasRequest() {
        return LibC.CALLS.poll(new int[] {descriptor, POLLIN}, 1, 0) != 0;
    }

    /** Has libfuse answer the kernel. */
    void process(Message request) {
        fuse.fuse_session_process(session, request.address, request.length(), channel);
    }

    /** Has libfuse answer into this thread's {@link Request#reply}. */
    void processHeld(Message request) {
        fuse.fuse_session_process(session, request.address, request.length(), holdingChannel);
    }

    /** Asks the kernel to drop a name, and with it the node unless that is in use. */
    void dropName(Node.Link link) {
        int length = link.name().length;
        fuse.fuse_lowlevel_notify_inval_entry(
                channel, link.parent().id, Arrays.copyOf(link.name(), length + 1), length);
    }
}
