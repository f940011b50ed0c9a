package org.larderfs.stats;

import java.util.List;

/**
 * How far a warm has come. The components' names are the JSON fields of {@code larder warm}.
 *
 * @param finished every file is ready or has failed
 * @param cachedBytes of {@code bytes}, those that need no fetching any more
 * @param fetchEtaSeconds until the last byte has arrived
 * @param etaSeconds until the last file is verified
 * @param originReachable while false, the warm waits and the estimates count from the origin's return
 * @param failures one line for each of the first hundred failed files
 */
public record WarmReport(
        boolean finished,
        long files,
        long readyFiles,
        long failedFiles,
        long bytes,
        long cachedBytes,
        double fetchEtaSeconds,
        double etaSeconds,
        boolean originReachable,
        List<String> failures) {}
