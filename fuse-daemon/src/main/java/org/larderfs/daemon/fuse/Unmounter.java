package org.larderfs.daemon.fuse;

import java.io.IOException;
import java.io.InterruptedIOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.concurrent.TimeUnit;
import ru.serce.jnrfuse.ErrorCodes;

/** Removes mounts: by the system call where that is allowed, else through {@code fusermount}. */
public final class Unmounter {
    private static final int MNT_DETACH = 2;
    private static final int UMOUNT_NOFOLLOW = 8;

    private Unmounter() {}

    /** Removes the mount even if it is in use. */
    public static void detach(Path mountPoint) throws IOException {
        unmount(mountPoint, true);
    }

    /** Whether the daemon behind this mount is gone. Waits for one that is alive. */
    public static boolean isDead(Path mountPoint) {
        return LibC.CALLS.statvfs(LibC.string(mountPoint.toString()), new byte[512]) != 0
                && (LibC.errno() == ErrorCodes.ENOTCONN() || LibC.errno() == ErrorCodes.ECONNABORTED());
    }

    static void unmount(Path mountPoint, boolean evenIfBusy) throws IOException {
        int flags = UMOUNT_NOFOLLOW | (evenIfBusy ? MNT_DETACH : 0);
        if (LibC.CALLS.umount2(LibC.string(mountPoint.toString()), flags) == 0) {
            return;
        }
        int errno = LibC.errno();
        String reason = errno == ErrorCodes.EPERM() ? fusermount(mountPoint, evenIfBusy) : LibC.CALLS.strerror(errno);
        if (reason.endsWith("busy")) {
            throw new IOException(mountPoint + " is in use; end the programs that use it, or add --force");
        }
        if (!reason.isEmpty()) {
            throw new IOException("cannot unmount " + mountPoint + ": " + reason);
        }
    }

    /** Returns why it failed, or nothing. */
    private static String fusermount(Path mountPoint, boolean evenIfBusy) throws IOException {
        Process process = new ProcessBuilder("fusermount", evenIfBusy ? "-uz" : "-u", "--", mountPoint.toString())
                .redirectErrorStream(true)
                .start();
        try {
            if (!process.waitFor(30, TimeUnit.SECONDS)) {
                return "fusermount did not finish";
            }
            String output = new String(process.getInputStream().readAllBytes(), StandardCharsets.UTF_8).strip();
            return process.exitValue() == 0 ? "" : output.isEmpty() ? "fusermount failed" : output;
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
            throw new InterruptedIOException("interrupted while unmounting " + mountPoint);
        } finally {
            process.destroyForcibly();
        }
    }
}
