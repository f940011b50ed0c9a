package org.larderfs.stats;

/**
 * How far the replay of a profile has come. The components' names are JSON fields of {@code larder warm --profile}.
 *
 * @param bytesDone fetched, found in the cache, or given up
 * @param etaSeconds -1 until there is a rate to go by
 */
public record ReplayProgress(int files, int filesDone, long bytes, long bytesDone, long etaSeconds) {}
