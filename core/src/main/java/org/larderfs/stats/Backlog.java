package org.larderfs.stats;

/**
 * What a sync still waits for. The components' names are JSON fields of {@code larder sync}.
 *
 * @param copies blocks to be copied to another local tier
 * @param sharedUploads blocks and blobs to be sent to the shared tier
 */
public record Backlog(int copies, int sharedUploads) {}
