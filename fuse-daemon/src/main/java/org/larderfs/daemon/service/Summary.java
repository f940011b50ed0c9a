package org.larderfs.daemon.service;

import java.util.List;
import java.util.Locale;
import org.larderfs.daemon.config.Quantities;
import org.larderfs.stats.Status;

/** The status in few words. */
final class Summary {
    private Summary() {}

    /** For {@code systemctl status}. */
    static String line(Status status) {
        long usedBytes = status.volumes().stream()
                .mapToLong(Status.VolumeStatus::usedBytes)
                .sum();
        long sizeBytes = status.volumes().stream()
                .mapToLong(Status.VolumeStatus::sizeBytes)
                .sum();
        long failing = status.volumes().stream()
                .filter(volume -> !volume.problem().isEmpty())
                .count();
        return String.format(
                Locale.ROOT,
                "%s, hit rate %.1f%%, %s of %s cached, %s fetched%s",
                status.origin().reachable() ? "Online" : "Origin unreachable",
                status.reads().hitRate(),
                Quantities.formatSize(usedBytes),
                Quantities.formatSize(sizeBytes),
                Quantities.formatSize(status.origin().bytesFetched()),
                failing == 0 ? "" : ", " + failing + " of the volumes left out");
    }

    /** For the log, at the unmount. */
    static List<String> statistics(Status status) {
        Status.Reads reads = status.reads();
        return List.of(
                String.format(
                        Locale.ROOT,
                        "hit rate %.2f%% (read %.2f%%, readv %.2f%%)",
                        reads.hitRate(),
                        reads.readHitRate(),
                        reads.readvHitRate()),
                "operations: " + reads.readOps() + " read, " + reads.readvOps() + " readv of " + reads.readvChunks()
                        + " chunks",
                "cached bytes: " + reads.cachedBytesRead() + " read, " + reads.cachedBytesReadv() + " readv",
                "remote bytes: " + reads.remoteBytesRead() + " read, " + reads.remoteBytesReadv() + " readv",
                "origin: " + status.origin().bytesFetched() + " bytes in "
                        + status.origin().requests() + " requests, "
                        + status.origin().failures() + " failed");
    }
}
