package org.larderfs.internal.precache;

import org.larderfs.stats.PathReport;

/** Where a file or a tree stands in the job queue. */
public record QueuePlace(PathReport.State state, Eta eta) {}
