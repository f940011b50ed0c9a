/**
 * Whole files, fetched ahead of their use and kept.
 *
 * <p>A warm begins in {@code WarmPlanner}. It walks the paths, reserves space for every file, and refuses the whole warm
 * if that does not fit. Otherwise it stores the files as a {@code WarmRequest}, so that a restart goes on with them, and
 * gives it to the {@code JobQueue}. The files are now QUEUED.
 *
 * <p>When a file's turn comes it becomes a {@code Job}, which is FETCHING. The queue cuts it into segments, and has the
 * scheduler run as many of those at once as the link repays, behind every read. A segment that cannot go on, because the
 * origin is down or a reader is fetching its next block, gives its turn back and rests in the queue. No thread waits.
 *
 * <p>Once all segments have ended the job is CHECKSUMMING: {@code JobRunner} reads the file back from the volumes and
 * compares it with the checksum that the origin publishes. After a mismatch, or if the file has changed meanwhile, the job
 * starts over, three times at most. Otherwise its checksums are stored, and the file is READY. In the same transaction it
 * takes over the pin of an older version, the master, which was served until then and is now dropped.
 *
 * <p>The space stays reserved until the request's last job has ended, so that the end of a warm cannot evict its
 * beginning. A file stops being READY when it loses a block, because the block that comes back has not been verified.
 */
@NullMarked
package org.larderfs.internal.precache;

import org.jspecify.annotations.NullMarked;
