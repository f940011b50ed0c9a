package org.larderfs.internal.precache;

import java.io.IOException;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.Consumer;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.content.Catalog;
import org.larderfs.internal.content.OriginRef;
import org.larderfs.internal.fetch.SharedTierAdapter;
import org.larderfs.internal.origin.Description;
import org.larderfs.internal.origin.Progress;
import org.larderfs.internal.tracking.Batch;
import org.larderfs.internal.util.Failures;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Checksum;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** What the workers do with a job: its fetch, and the check against the origin that makes it ready. */
final class JobRunner implements JobQueue.Stages {
    private static final Logger log = LoggerFactory.getLogger(JobRunner.class);
    private static final int FETCHES_MAX = 3;

    private final Catalog catalog;
    private final SharedTierAdapter sharing;
    private final SegmentFetcher segments;
    private final Checksummer checksummer;
    private final ChecksumStore verified;
    private final Switchover switchover;
    private final Problems problems;
    private final Consumer<WarmRequest> onEnd;
    private final LongAdder mismatches = new LongAdder();

    JobRunner(
            Catalog catalog,
            SharedTierAdapter sharing,
            SegmentFetcher segments,
            Checksummer checksummer,
            ChecksumStore verified,
            Switchover switchover,
            Problems problems,
            Consumer<WarmRequest> onEnd) {
        this.catalog = catalog;
        this.sharing = sharing;
        this.segments = segments;
        this.checksummer = checksummer;
        this.verified = verified;
        this.switchover = switchover;
        this.problems = problems;
        this.onEnd = onEnd;
    }

    long mismatches() {
        return mismatches.sum();
    }

    @Override
    public Segment.Result fetch(Segment segment, Progress progress) throws IOException {
        Job job = segment.job();
        try (CachedVersion content = open(job)) {
            boolean needless = content.sizeBytes() == 0
                    || (!job.request().isForced() && verified.has(content.id(), content.sizeBytes()));
            return needless ? Segment.Result.DONE : segments.fetch(segment, content, progress);
        }
    }

    @Override
    public boolean finish(Job job, JobQueue queue) throws IOException {
        try (CachedVersion content = open(job)) {
            IOException failure = job.failure();
            if (failure == null) {
                return makeReady(job, content, queue);
            }
            if (!LarderException.is(failure, Reason.STALE) || job.countFetch() > FETCHES_MAX) {
                throw failure;
            }
            switchover.follow(job, content, queue);
            return false;
        }
    }

    private CachedVersion open(Job job) throws LarderException {
        CachedVersion content =
                job.isCancelled() ? null : catalog.reopen(job.member().id());
        if (content == null) {
            throw new LarderException(Reason.NOT_FOUND, "it was evicted before it was ready");
        }
        return content;
    }

    private boolean makeReady(Job job, CachedVersion content, JobQueue queue) throws IOException {
        ObjectPath path = content.originRef().path();
        Description published = job.description();
        if (published != null) {
            verified.renew(content.id(), content.sizeBytes(), published);
        }
        Batch batch = new Batch();
        if (!verified.has(content.id(), content.sizeBytes())) {
            VerifiedChecksums sums = published == null ? null : checksummer.compute(job, content, published);
            if (sums == null) {
                return again(job, path + " does not stay in the cache; see 'larder status' for a failing volume");
            }
            Checksum expected = Checksummer.toCompare(sums.origin()).orElse(null);
            if (expected != null && !sums.checksums().contains(expected)) {
                discard(content, expected);
                return again(
                        job,
                        path + " did not match the origin's " + expected.algorithm() + " checksum in " + FETCHES_MAX
                                + " fetches; check the file at the origin");
            }
            verified.put(batch, content.id(), sums);
        }
        if (!switchover.complete(job, content, batch, queue)) {
            return false;
        }
        problems.remove(path);
        return verified.forgetUnlessWhole(content.id(), content.sizeBytes())
                || again(job, path + " does not stay in the cache");
    }

    private void discard(CachedVersion content, Checksum expected) {
        mismatches.increment();
        log.warn(
                "Checksum mismatch: {} does not have the origin's {} {}, and was discarded",
                content.originRef().path(),
                expected.algorithm(),
                expected.hex());
        sharing.distrust(content);
        catalog.drop(content.id());
    }

    private static boolean again(Job job, String otherwise) throws LarderException {
        if (!job.isCancelled() && job.countFetch() > FETCHES_MAX) {
            throw new LarderException(Reason.DAMAGED, otherwise);
        }
        return false;
    }

    @Override
    public String failed(Job job, IOException failure) {
        long id = job.member().id();
        OriginRef ref = catalog.originRefOf(id);
        if (job.isCancelled() || ref == null) {
            // A block may have arrived after the eviction.
            if (!catalog.isKept(id)) {
                catalog.drop(id);
            }
            return (ref == null ? "a file" : ref.path()) + " was evicted before it was ready";
        }
        String cause = Failures.describe(failure);
        String line = cause.contains(ref.path().toString()) ? cause : ref.path() + ": " + cause;
        log.warn("Not precached: {}", line);
        problems.put(ref.path(), line);
        return line;
    }

    @Override
    public void close(WarmRequest request) {
        onEnd.accept(request);
    }
}
