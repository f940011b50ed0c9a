package org.larderfs.daemon.service;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.larderfs.daemon.config.MountConfig;
import org.larderfs.daemon.control.ControlClient;
import org.larderfs.daemon.control.Exit;
import org.larderfs.daemon.fuse.MountTable;
import org.larderfs.daemon.fuse.Unmounter;
import org.larderfs.internal.util.Names;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Checks on the place of a mount. */
final class MountPoints {
    private static final Logger LOG = LoggerFactory.getLogger(MountPoints.class);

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
            ControlClient.removeSocket(mount.get());
            Unmounter.detach(mountPoint);
        }
        requireUsable(mountPoint, config);
        return mountPoint;
    }

    /** Only looks. */
    static void requireUsable(Path mountPoint, MountConfig config) throws IOException {
        Optional<Path> origin = directoryOrigin(config);
        if (!Files.isDirectory(mountPoint)) {
            throw Exit.usage("the mount point " + mountPoint + whyNoDirectory(mountPoint) + swapHint(origin));
        }
        refuseNesting(mountPoint, config.cacheDirectories(), "the cache");
        refuseNesting(mountPoint, origin.stream().toList(), "the origin");
        // To list an automounter's directory would set off its own mount.
        boolean automounted = MountTable.at(mountPoint)
                .filter(mount -> mount.type().equals("autofs"))
                .isPresent();
        if (!automounted && hasEntries(mountPoint).orElse(false)) {
            LOG.warn(
                    "the mount point {} is not empty; what it holds is hidden until the unmount{}",
                    mountPoint,
                    swapHint(origin));
        }
    }

    /** Empty if the origin is a URL of a remote store. */
    static Optional<Path> directoryOrigin(MountConfig config) {
        String origin = config.origin();
        if (origin.startsWith("file:")) {
            origin = Names.percentDecode(origin.replaceFirst("^file:(//[^/]*)?", ""));
        }
        return origin.startsWith("/") && Names.isUnicode(origin) ? Optional.of(Path.of(origin)) : Optional.empty();
    }

    private static String whyNoDirectory(Path path) {
        if (Files.exists(path)) {
            return " is not a directory; name one";
        }
        return Files.notExists(path)
                ? " does not exist; create it first"
                : " is out of this user's reach; name another";
    }

    /** An empty directory makes a poor origin and a good mount point. */
    private static String swapHint(Optional<Path> origin) {
        return origin.flatMap(MountPoints::hasEntries).orElse(true)
                ? ""
                : ". The origin is an empty directory: are the two swapped? The origin comes first";
    }

    /** Empty if the directory cannot be listed. */
    private static Optional<Boolean> hasEntries(Path directory) {
        try (Stream<Path> entries = Files.list(directory)) {
            return Optional.of(entries.anyMatch(entry -> !entry.endsWith("lost+found")));
        } catch (IOException | UncheckedIOException e) {
            return Optional.empty();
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
