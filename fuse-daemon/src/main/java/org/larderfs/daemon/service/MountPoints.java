package org.larderfs.daemon.service;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.TimeUnit;
import org.larderfs.daemon.config.MountConfig;
import org.larderfs.daemon.control.ControlClient;
import org.larderfs.daemon.control.Exit;
import org.larderfs.daemon.fuse.MountTable;
import org.larderfs.daemon.fuse.Unmounter;
import org.larderfs.internal.util.Names;

/** Checks on the place of a mount. */
final class MountPoints {
    private MountPoints() {}

    /** Clears a dead Larder mount out of the way, refuses any other obstacle, and returns the real path. */
    static Path prepare(MountConfig config) throws IOException {
        Path mountPoint = MountTable.realPath(config.mountPoint());
        for (Optional<MountTable.MountEntry> mount = MountTable.at(mountPoint);
                mount.isPresent() && mount.get().type().startsWith("fuse");
                mount = MountTable.at(mountPoint)) {
            if (!mount.get().isLarder()) {
                throw new IOException(mountPoint + " has a " + mount.get().type() + " mount on it; unmount that first");
            }
            if (ControlClient.isListening(mount.get()) || !Unmounter.isDead(mountPoint)) {
                throw new IOException(mountPoint + " is mounted already; run 'larder unmount' on it first");
            }
            Unmounter.detach(mountPoint);
        }
        requireUsable(mountPoint, config);
        return mountPoint;
    }

    /** Only looks. */
    static void requireUsable(Path mountPoint, MountConfig config) throws IOException {
        if (!Files.isDirectory(mountPoint)) {
            throw Exit.usage("the mount point " + mountPoint
                    + (Files.exists(mountPoint)
                            ? " is not a directory; name one"
                            : " does not exist; create it first"));
        }
        refuseNesting(mountPoint, config.cacheDirectories(), "the cache");
        String origin = config.origin();
        if (origin.startsWith("file:")) {
            origin = Names.percentDecode(origin.replaceFirst("^file:(//[^/]*)?", ""));
        }
        if (origin.startsWith("/") && Names.isUnicode(origin)) {
            refuseNesting(mountPoint, List.of(Path.of(origin)), "the origin");
        }
    }

    /** Either way round, the daemon would end up waiting for its own mount. */
    static void refuseNesting(Path mountPoint, List<Path> directories, String what) throws IOException {
        for (Path directory : directories) {
            Path real = MountTable.realPath(directory);
            if (mountPoint.startsWith(real)) {
                throw Exit.usage(
                        "the mount point " + mountPoint + " is inside " + what + " " + real + "; mount somewhere else");
            }
            if (real.startsWith(mountPoint)) {
                throw Exit.usage(what + " " + real + " is inside the mount point " + mountPoint + "; move one of them");
            }
        }
    }

    /**
     * Whether a request makes it through the kernel and back. Another process asks: a thread of ours that waited for
     * our own mount could not be killed, and would keep the mount from ever dying.
     */
    static boolean answers(Path mountPoint, long timeoutMillis) throws IOException, InterruptedException {
        Process probe = new ProcessBuilder("stat", "--file-system", "--", mountPoint.toString())
                .redirectOutput(ProcessBuilder.Redirect.DISCARD)
                .redirectError(ProcessBuilder.Redirect.DISCARD)
                .start();
        try {
            return probe.waitFor(timeoutMillis, TimeUnit.MILLISECONDS) && probe.exitValue() == 0;
        } finally {
            probe.destroyForcibly();
        }
    }
}
