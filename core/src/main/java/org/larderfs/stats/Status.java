package org.larderfs.stats;

import java.util.List;

/**
 * A cache's state at one moment. Counts are since it was opened. The components' names are the JSON fields of {@code
 * larder status}, so they are never renamed.
 */
public record Status(
        OriginStatus origin,
        Reads reads,
        List<VolumeStatus> volumes,
        SharedStatus shared,
        Queues queues,
        Writes writes,
        Jobs jobs,
        long trackingBytes,
        long uptimeSeconds,
        Guesses guesses) {
    /** A status without guesses. */
    public Status(
            OriginStatus origin,
            Reads reads,
            List<VolumeStatus> volumes,
            SharedStatus shared,
            Queues queues,
            Writes writes,
            Jobs jobs,
            long trackingBytes,
            long uptimeSeconds) {
        this(origin, reads, volumes, shared, queues, writes, jobs, trackingBytes, uptimeSeconds, new Guesses(0, 0));
    }

    /**
     * What was fetched before a program asked for it, read-ahead included.
     *
     * @param usedBytes the part of {@code guessedBytes} that has been read since
     */
    public record Guesses(long guessedBytes, long usedBytes) {}

    /**
     * @param lastError empty while the origin is reachable
     * @param bytesFetched every body byte, read-ahead and precache included
     */
    public record OriginStatus(
            String url,
            boolean reachable,
            String lastError,
            long requests,
            long failures,
            long bytesFetched,
            Latency latency) {}

    /**
     * JCache's statistics. A byte that a reader got is cached or remote; what read-ahead has just fetched is remote.
     * Hit rates are percentages of bytes.
     *
     * @param readvChunks the ranges in all vector reads
     * @param damaged cached pieces that failed their check and were dropped
     */
    public record Reads(
            long readOps,
            long readvOps,
            long readvChunks,
            double hitRate,
            double readHitRate,
            double readvHitRate,
            long remoteBytesRead,
            long remoteBytesReadv,
            long cachedBytesRead,
            long cachedBytesReadv,
            long damaged,
            Latency latency) {}

    /**
     * @param tier a quality, or {@code unmarked}
     * @param problem why the volume is left out; empty while it works
     */
    public record VolumeStatus(
            String directory, String tier, long sizeBytes, long usedBytes, long evictedBytes, String problem) {}

    /**
     * The shared tier. Hits, misses and uploads count entries: blocks and vector blobs.
     *
     * @param url empty if there is no shared tier
     * @param problem why it is left out, or refuses uploads; empty while it works
     * @param uploadsDropped entries that were evicted before their turn came, or found the queue full
     */
    public record SharedStatus(
            String url,
            String problem,
            long hits,
            long misses,
            long damaged,
            long bytesRead,
            long uploads,
            long bytesUploaded,
            int uploadsQueued,
            long uploadsDropped) {
        public static final SharedStatus NONE = new SharedStatus("", "", 0, 0, 0, 0, 0, 0, 0, 0);
    }

    /**
     * @param pending origin requests that have been admitted
     * @param pageQueue requests that wait for admission or a buffer
     * @param busyQueue requests that wait for a filling block or for room
     * @param copies blocks that wait to be copied to another tier
     */
    public record Queues(int pending, int pageQueue, int busyQueue, int copies, long bufferBytes) {}

    /**
     * @param mode {@code read-only}, {@code back} or {@code through}
     * @param files those with changes that the origin lacks, open ones included
     * @param refusals writes that failed for want of room
     * @param recentConflicts the last 20
     * @param problems up to 20 of the files whose last upload failed
     */
    public record Writes(
            String mode,
            long dirtyBytes,
            long dirtyLimitBytes,
            int files,
            int uploading,
            long bytesWritten,
            long bytesUploaded,
            long uploads,
            long failures,
            long refusals,
            long conflicts,
            List<Conflict> recentConflicts,
            List<Unsent> problems) {}

    /** Somebody else changed {@code path}, so our version is stored as {@code keptAs}. */
    public record Conflict(String path, String keptAs) {}

    /** A file that could not be sent, and why. */
    public record Unsent(String path, String reason) {}

    /**
     * The precache. The first five count files.
     *
     * @param mismatches fetches that did not have the origin's checksum
     * @param remainingBytes still to be fetched
     * @param etaSeconds until the queue is empty
     * @param reservedBytes held for pins and unfinished warms
     * @param running the five oldest of the files that have started
     */
    public record Jobs(
            long queued,
            int fetching,
            int checksumming,
            long ready,
            long failed,
            long mismatches,
            long remainingBytes,
            double etaSeconds,
            long pinnedFiles,
            long reservedBytes,
            List<RunningJob> running) {}

    /** A file that is being fetched or checksummed, and the seconds until it is ready. */
    public record RunningJob(String path, long sizeBytes, long remainingBytes, double etaSeconds) {}

    /** A histogram: {@code counts[i]} took at most {@code boundsSeconds[i]}, and the one further count took longer. */
    public record Latency(List<Double> boundsSeconds, List<Long> counts, double sumSeconds) {}
}
