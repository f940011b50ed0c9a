package org.larderfs.daemon.fuse;

import com.kenai.jffi.PageManager;
import java.nio.ByteBuffer;

/** What the kernel says of itself in its first request, {@code struct fuse_init_in}. */
record KernelOffer(int minorVersion, int readAheadBytes, long flags) {
    // From linux/fuse.h.
    private static final int ASYNC_READ = 1;
    private static final int BIG_WRITES = 1 << 5;
    private static final int READDIRPLUS = 1 << 13;
    private static final int MAX_PAGES = 1 << 22;
    private static final int CACHE_SYMLINKS = 1 << 23;
    private static final int MORE_FLAGS = 1 << 30;
    private static final long HAS_EXPIRE_ONLY = 1L << 35;
    private static final long HAS_RESEND = 1L << 39;

    /** Without this, one stalled lookup blocks all others in its directory. */
    private static final int PARALLEL_DIROPS = 1 << 18;

    /** No file here has privileges to lose. Saying so spares each write a request for its capability attribute. */
    private static final int HANDLE_KILLPRIV_V2 = 1 << 28;

    private static final int WANTED =
            ASYNC_READ | BIG_WRITES | READDIRPLUS | PARALLEL_DIROPS | MAX_PAGES | CACHE_SYMLINKS | HANDLE_KILLPRIV_V2;

    /** The protocol that we speak. The five requests that libfuse 2.9 gets have not changed since its own, 7.19. */
    private static final int MINOR_VERSION = 31;

    /** Read-aheads in flight. With the default of 12, a dozen stalled misses would hold up every hit. */
    private static final short BACKGROUND_MAX = Workers.THREADS_MAX * 3 / 4;

    static KernelOffer of(Message init) {
        ByteBuffer in = init.arguments();
        in.getInt();
        int minorVersion = in.getInt();
        int readAheadBytes = in.getInt();
        long flags = Integer.toUnsignedLong(in.getInt());
        if ((flags & MORE_FLAGS) != 0) {
            flags |= (long) in.getInt() << Integer.SIZE;
        }
        return new KernelOffer(minorVersion, readAheadBytes, flags);
    }

    boolean canExpire() {
        return (flags & HAS_EXPIRE_ONLY) != 0;
    }

    boolean canResend() {
        return (flags & HAS_RESEND) != 0;
    }

    /** Writes our answer, {@code struct fuse_init_out}. */
    void accept(ByteBuffer out) {
        long pages = Request.DATA_BYTES_MAX / PageManager.getInstance().pageSize();
        out.putInt(7)
                .putInt(Math.min(minorVersion, MINOR_VERSION))
                .putInt(readAheadBytes)
                .putInt(WANTED & (int) flags);
        out.putShort(BACKGROUND_MAX).putShort(BACKGROUND_MAX).putInt(Request.DATA_BYTES_MAX);
        out.putInt(1).putShort((short) pages).put(new byte[34]);
    }
}
