package org.larderfs.daemon.fuse;

import com.kenai.jffi.MemoryIO;
import com.kenai.jffi.PageManager;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Collectors;
import org.larderfs.model.Names;

/**
 * A mounted FUSE device and libfuse's session on it. It is never closed before the process ends: a worker's late reply
 * would go to whichever file had got the descriptor's number.
 */
record Connection(LibFuse fuse, long channel, long session, int descriptor) {
    private static final MemoryIO MEMORY = MemoryIO.getInstance();
    private static final int STDERR = 2;
    private static final int ARGS_BYTES = 24;

    // From linux/fuse.h.
    private static final int INIT_UNIQUE = 8;
    private static final int INIT_READAHEAD = 48;
    private static final int INIT_FLAGS = 52;
    private static final int INIT_REPLY_BYTES = 80;
    private static final int ASYNC_READ = 1;
    private static final int BIG_WRITES = 1 << 5;
    private static final int PARALLEL_DIROPS = 1 << 18;
    private static final int MAX_PAGES = 1 << 22;
    private static final int CACHE_SYMLINKS = 1 << 23;

    /** The protocol whose structures libfuse 2.9 has. */
    private static final int MINOR_VERSION = 19;

    /** Read-aheads in flight. With the default of 12, a dozen stalled misses would hold up every hit. */
    private static final int BACKGROUND_MAX = Workers.THREADS_MAX * 3 / 4;

    static Connection mount(LibFuse fuse, Path mountPoint, List<String> options, Operations operations)
            throws IOException {
        long args = MEMORY.allocateMemory(ARGS_BYTES, true);
        try {
            String joined = options.stream()
                    .map(option -> option.replace("\\", "\\\\").replace(",", "\\,"))
                    .collect(Collectors.joining(","));
            fuse.fuse_opt_add_arg(args, LibC.string("larder"));
            fuse.fuse_opt_add_arg(args, LibC.string("-o" + joined));
            long channel = mountQuietly(fuse, mountPoint, args);
            long session = fuse.fuse_lowlevel_new(args, operations.address(), Operations.TABLE_BYTES, 0);
            if (session == 0) {
                Unmounter.detach(mountPoint);
                throw new IOException("libfuse refused the options " + Names.printable(joined));
            }
            fuse.fuse_session_add_chan(session, channel);
            return new Connection(fuse, channel, session, fuse.fuse_chan_fd(channel));
        } finally {
            fuse.fuse_opt_free_args(args);
            MEMORY.freeMemory(args);
        }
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
     * libfuse gets the request, but its reply is discarded for ours.
     */
    void handshake() throws IOException {
        long input = MEMORY.allocateMemory(Workers.INPUT_BYTES, false);
        try {
            long length = LibC.CALLS.read(descriptor, input, Workers.INPUT_BYTES);
            if (length < INIT_FLAGS + Integer.BYTES) {
                throw new IOException("the kernel did not open the FUSE connection; try again");
            }
            long discard =
                    fuse.fuse_kern_chan_new(LibC.CALLS.open(LibC.string("/dev/null"), LibC.O_RDWR | LibC.O_CLOEXEC));
            fuse.fuse_session_process(session, input, length, discard);
            fuse.fuse_chan_destroy(discard);

            int wanted = ASYNC_READ | BIG_WRITES | PARALLEL_DIROPS | MAX_PAGES | CACHE_SYMLINKS;
            long pageBytes = PageManager.getInstance().pageSize();
            ByteBuffer reply = ByteBuffer.allocate(INIT_REPLY_BYTES).order(ByteOrder.nativeOrder());
            reply.putInt(INIT_REPLY_BYTES).putInt(0).putLong(MEMORY.getLong(input + INIT_UNIQUE));
            reply.putInt(7).putInt(MINOR_VERSION).putInt(MEMORY.getInt(input + INIT_READAHEAD));
            reply.putInt(wanted & MEMORY.getInt(input + INIT_FLAGS));
            reply.putShort((short) BACKGROUND_MAX).putShort((short) BACKGROUND_MAX);
            reply.putInt(Request.DATA_BYTES_MAX).putInt(1).putShort((short) (Request.DATA_BYTES_MAX / pageBytes));
            if (LibC.CALLS.write(descriptor, reply.array(), INIT_REPLY_BYTES) < 0) {
                throw new IOException("the kernel refused the FUSE connection: " + LibC.CALLS.strerror(LibC.errno()));
            }
        } finally {
            MEMORY.freeMemory(input);
        }
    }

    /** False once the mount is gone, when its place and even its device number may already be another's. */
    boolean isOpen() {
        // struct pollfd that asks for no event: only an error can be reported.
        return LibC.CALLS.poll(new int[] {descriptor, 0}, 1, 0) == 0;
    }

    void process(long request, long length) {
        fuse.fuse_session_process(session, request, length, channel);
    }

    /** Asks the kernel to drop a name, and with it the node unless that is in use. */
    void dropName(Node.Link link) {
        byte[] name = LibC.string(link.name());
        fuse.fuse_lowlevel_notify_inval_entry(channel, link.parent().id, name, name.length - 1);
    }
}
