package org.larderfs.stats;

/**
 * What a sync still waits for. The components' names are JSON fields of {@code larder sync}.
 *
 * @param copies blocks to be copied to another local tier
 * @param sharedUploads blocks and blobs to be sent to the shared tier
 * @param files closed or synced files to be sent to the origin
 * @param bytesUploaded to the origin since the start; it grows while a large file is on its way
 */
public record Backlog(int copies, int sharedUploads, int files, long dirtyBytes, long bytesUploaded) {}
