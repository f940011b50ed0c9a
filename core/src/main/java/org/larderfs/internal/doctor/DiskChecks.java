package org.larderfs.internal.doctor;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import org.larderfs.internal.doctor.CheckResults.Fulfilment;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.tracking.CacheDirectory;
import org.larderfs.internal.util.Failures;
import org.larderfs.internal.util.Mounts;
import org.larderfs.internal.util.Sizes;
import org.larderfs.internal.volume.DiskTrial;
import org.larderfs.model.VolumeSpec;

/** Checks the disks that a cache would use. It makes no directory, takes no lock and opens none of a cache's data. */
public final class DiskChecks {
    private static final Set<String> IN_MEMORY = Set.of("tmpfs", "ramfs", "devtmpfs");
    private static final Set<String> ON_NETWORK =
            Set.of("nfs", "nfs4", "cifs", "smb3", "9p", "afs", "ceph", "lustre", "gpfs", "beegfs", "fuse.sshfs");

    private final CheckResults results;
    private final TimeLimit timeLimit;
    private final Clock clock;

    /** By device: the limits of the new volumes that have been checked. */
    private final Map<Object, Long> claimedBytes = new HashMap<>();

    public DiskChecks(CheckResults results, TimeLimit timeLimit, Clock clock) {
        this.results = results;
        this.timeLimit = timeLimit;
        this.clock = clock;
    }

    /** The path itself, or the directory in which a mount would create it. */
    public static Path nearestExisting(Path path) {
        Path parent = path.getParent();
        return Files.exists(path) || parent == null ? path : nearestExisting(parent);
    }

    public void run(Path cacheDirectory, List<VolumeSpec> volumes) {
        if (volumes.stream().noneMatch(volume -> volume.directory().equals(cacheDirectory))) {
            check(cacheDirectory, 0, true);
        }
        volumes.forEach(volume ->
                check(volume.directory(), volume.sizeBytes(), volume.directory().equals(cacheDirectory)));
        if (CacheDirectory.mayHoldUnsent(cacheDirectory)) {
            results.warn(
                    Topic.CACHE,
                    cacheDirectory + " may hold writes that the origin does not have yet",
                    "see 'larder unsent list' before you move or delete it");
        }
    }

    private void check(Path directory, long limitBytes, boolean holdsTracking) {
        try {
            timeLimit.run(() -> examine(directory, limitBytes, holdsTracking));
        } catch (IOException e) {
            results.fail(
                    Topic.CACHE,
                    directory + " cannot be used: " + Failures.describe(e),
                    "name a directory that this user can write to with "
                            + (holdsTracking ? "--cache-dir" : "--volume"));
        }
    }

    private void examine(Path directory, long limitBytes, boolean holdsTracking) throws IOException {
        Path place = nearestExisting(directory);
        DiskTrial trial = DiskTrial.in(place, clock);
        String type = typeOf(place);
        long freeBytes = place.toFile().getUsableSpace();
        boolean isNew = !place.equals(directory) || Mounts.isEmptyDirectory(directory);
        results.ok(
                Topic.CACHE,
                String.format(
                        Locale.ROOT,
                        "%s%s on %s: %s, %s free, %.1f ms to sync",
                        directory,
                        isNew ? " (new)" : "",
                        type,
                        limitBytes == 0 ? "tracking data only" : "a limit of " + Sizes.format(limitBytes),
                        Sizes.format(freeBytes),
                        trial.syncNanos() / 1e6));
        // What an existing volume holds is part of its limit, and is known only to its tracking data.
        if (isNew && limitBytes > 0) {
            long claimed = claimedBytes.merge(Files.getAttribute(place, "unix:dev"), limitBytes, Long::sum);
            if (claimed > freeBytes) {
                results.warn(
                        Topic.CACHE,
                        "the disk of " + directory + " fills before the cache has its " + Sizes.format(claimed)
                                + " there",
                        "with --cache-size or --volume, put less than " + Sizes.format(freeBytes) + " on this disk");
            }
        }
        if (limitBytes > 0 && !trial.punchesHoles()) {
            results.warn(
                    Topic.CACHE,
                    directory + " cannot punch holes, so even a small file takes 1 MiB of the limit",
                    "use ext4, XFS or Btrfs");
        }
        if (IN_MEMORY.contains(type)) {
            results.warn(Topic.CACHE, directory + " is in memory, and is lost at a reboot", "put the cache on a disk");
            results.qualify(Promise.OUTAGE, Fulfilment.LIMITED, "a reboot loses what is cached in memory");
            results.qualify(
                    Promise.DURABILITY, Fulfilment.LIMITED, "a reboot loses what --write back has not uploaded");
        } else if (holdsTracking && ON_NETWORK.contains(type)) {
            results.warn(
                    Topic.CACHE,
                    directory + " is on a network file system, where its database is not safe",
                    "put --cache-dir on a local disk; machines share data through --shared-tier");
        }
    }

    /** In a chroot, the table of mounts may not have the directory's file system. */
    private static String typeOf(Path directory) {
        try {
            return Files.getFileStore(directory).type();
        } catch (IOException e) {
            return "an unknown file system";
        }
    }
}
