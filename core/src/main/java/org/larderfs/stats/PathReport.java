package org.larderfs.stats;

import java.util.List;
import java.util.Map;
import org.larderfs.model.Kind;

/**
 * What the cache has of a file, or of the files below a directory. The components' names are the JSON fields of {@code
 * larder info}.
 *
 * @param sizeBytes for a directory, of the files that are cached in part or whole, or queued
 * @param files how many those are
 * @param problem why the last job for this file failed; else empty
 * @param fetchEtaSeconds until the last byte has arrived; 0 without a job
 * @param etaSeconds until it is ready; 0 without a job
 * @param checksums Larder's own, by algorithm, in hex; only of a file that is ready
 * @param originChecksums those that the origin publishes
 */
public record PathReport(
        String path,
        Kind kind,
        long sizeBytes,
        String version,
        State state,
        String problem,
        long cachedBytes,
        long files,
        long readyFiles,
        long pinnedFiles,
        double fetchEtaSeconds,
        double etaSeconds,
        Map<String, String> checksums,
        Map<String, String> originChecksums,
        Map<String, String> metadata,
        List<Place> places) {

    /** From nothing to everything. Later releases may add states. */
    public enum State {
        ABSENT,
        PARTIAL,
        /** Whole, but not checksummed. */
        CACHED,
        QUEUED,
        FETCHING,
        CHECKSUMMING,
        READY,
        /** Has changes that the origin lacks. */
        DIRTY
    }

    /**
     * One place's share.
     *
     * @param name a volume's directory, {@code journal} or {@code vector cache}; with several volumes also each one's
     *     share of those two, as {@code journal in DIRECTORY}
     * @param tier empty unless this is a volume
     * @param percents how much is here of each of up to 64 equal slices of a file: 0 and 100 are exact
     */
    public record Place(String name, String tier, long bytes, List<Integer> percents) {}
}
