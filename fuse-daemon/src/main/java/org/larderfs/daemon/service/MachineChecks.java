package org.larderfs.daemon.service;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.stream.Stream;
import org.larderfs.daemon.config.MountConfig;
import org.larderfs.daemon.control.Exit;
import org.larderfs.daemon.fuse.FuseMount;
import org.larderfs.daemon.fuse.LibFuse;
import org.larderfs.daemon.fuse.MountTable;
import org.larderfs.daemon.fuse.TrialMount;
import org.larderfs.internal.doctor.CheckResults;
import org.larderfs.internal.doctor.CheckResults.Fulfilment;
import org.larderfs.internal.doctor.Promise;
import org.larderfs.internal.doctor.Topic;

/** The checks of {@code larder doctor} that concern the kernel and the mount point. */
public final class MachineChecks {
    private final MountConfig config;
    private final CheckResults results;

    public MachineChecks(MountConfig config, CheckResults results) {
        this.config = config;
        this.results = results;
    }

    /** Mounts on a directory of its own, since a mount on the user's would hide what is there. */
    public void checkFuse() {
        try {
            LibFuse fuse = FuseMount.library();
            Optional<Path> scratch = Stream.of(
                            System.getenv("XDG_RUNTIME_DIR"), System.getProperty("java.io.tmpdir"), "/dev/shm")
                    .filter(Objects::nonNull)
                    .map(Path::of)
                    .filter(directory -> directory.isAbsolute() && Files.isWritable(directory))
                    .flatMap(directory -> newDirectoryIn(directory).stream())
                    .findFirst();
            if (scratch.isEmpty()) {
                results.skip(
                        Topic.FUSE,
                        "/dev/fuse and libfuse are there, but no directory for a trial mount",
                        "set XDG_RUNTIME_DIR to one that this user can write to");
                return;
            }
            try {
                report(TrialMount.canResend(
                        fuse, scratch.get(), config.presentation(0, 0).allowOther()));
            } finally {
                Files.delete(scratch.get());
            }
        } catch (IOException e) {
            results.fail(Topic.FUSE, Exit.describe(e), "");
        }
    }

    private static Optional<Path> newDirectoryIn(Path parent) {
        try {
            return Optional.of(Files.createTempDirectory(parent, "larder-doctor-"));
        } catch (IOException e) {
            return Optional.empty();
        }
    }

    private void report(boolean canResend) {
        String text = "a trial mount worked, on Linux " + System.getProperty("os.version");
        if (!canResend) {
            results.warn(Topic.FUSE, text + ", which cannot keep a mount through a crash", "Linux 6.9 can");
            results.qualify(Promise.RESTART, Fulfilment.BROKEN, "it needs Linux 6.9");
            return;
        }
        results.ok(Topic.FUSE, text);
        if (!config.supervised()) {
            results.qualify(Promise.RESTART, Fulfilment.LIMITED, "only with --supervise, or under the systemd units");
        }
    }

    /** Touches no mount that is there, and clears none away. */
    public void checkMountPoint(List<Path> cacheDirectories) {
        if (!config.hasMountPoint()) {
            return;
        }
        try {
            Path mountPoint = MountTable.realPath(config.mountPoint());
            Optional<MountTable.MountEntry> mount =
                    MountTable.at(mountPoint).filter(entry -> entry.type().startsWith("fuse"));
            if (mount.isPresent()) {
                results.warn(
                        Topic.MOUNT_POINT, mountPoint + " has a " + mount.get().type() + " mount on it", "");
                return;
            }
            MountPoints.requireUsable(mountPoint, config);
            MountPoints.refuseNesting(mountPoint, cacheDirectories, "the cache");
            if (Files.isWritable(mountPoint) || "root".equals(System.getProperty("user.name"))) {
                results.ok(Topic.MOUNT_POINT, mountPoint + " is free");
            } else {
                results.fail(Topic.MOUNT_POINT, "this user may not write to " + mountPoint, "choose one of your own");
            }
        } catch (IOException e) {
            results.fail(Topic.MOUNT_POINT, Exit.describe(e), "");
        }
    }
}
