package org.larderfs.daemon.service;

import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import org.larderfs.daemon.config.Quantities;
import org.larderfs.stats.Backlog;
import org.larderfs.stats.Status;

/** The status in few words. */
public final class Summary {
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
                "%s, hit rate %.1f%% past the page cache, %s of %s cached, %s fetched%s%s",
                status.origin().reachable() ? "Online" : "Origin unreachable",
                status.reads().hitRate(),
                Quantities.formatSize(usedBytes),
                Quantities.formatSize(sizeBytes),
                Quantities.formatSize(status.origin().bytesFetched()),
                status.writes().files() == 0 ? "" : ", " + count(status.writes().files(), "file") + " to upload",
                failing == 0 ? "" : ", " + failing + " of the volumes left out");
    }

    /** What a sync or a stop waits for; empty if nothing. */
    public static String backlog(Backlog left) {
        List<String> parts = new ArrayList<>();
        if (left.files() > 0) {
            parts.add(count(left.files(), "file") + " to upload (" + Quantities.formatSize(left.dirtyBytes()) + ")");
        }
        if (left.copies() > 0) {
            parts.add(count(left.copies(), "block") + " to copy between tiers");
        }
        if (left.sharedUploads() > 0) {
            parts.add(count(left.sharedUploads(), "upload") + " to the shared tier");
        }
        return String.join(", ", parts);
    }

    public static String count(long number, String noun) {
        return String.format(Locale.ROOT, "%,d %s%s", number, noun, number == 1 ? "" : "s");
    }

    /** For the log, at the unmount. */
    static List<String> statistics(Status status) {
        Status.Reads reads = status.reads();
        return List.of(
                String.format(
                        Locale.ROOT,
                        "hit rate %.2f%% (read %.2f%%, readv %.2f%%), not counting what the kernel served from its pages",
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
