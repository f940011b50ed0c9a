package org.larderfs.internal.precache;

import java.io.IOException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.block.Block;
import org.larderfs.internal.origin.Description;
import org.larderfs.stats.PathReport;

/** A file whose turn has come. Its segments are fetched side by side; then one worker checksums it. */
final class Job {
    private final WarmRequest request;
    private final int position;
    private volatile WarmRequest.Member member;
    private volatile PathReport.State state = PathReport.State.FETCHING;
    private volatile @Nullable Description description;
    private volatile @Nullable IOException failure;
    private volatile boolean cancelled;
    private volatile long checksummedBytes;

    /** Counted by the worker that checksums. */
    private int fetches = 1;

    /** These two are guarded by the job queue. */
    private final List<Segment> segments = new ArrayList<>();

    private int nextBlock;

    Job(WarmRequest request, int position) {
        this.request = request;
        this.position = position;
        this.member = request.get(position);
    }

    WarmRequest request() {
        return request;
    }

    int position() {
        return position;
    }

    WarmRequest.Member member() {
        return member;
    }

    void replace(WarmRequest.Member other) {
        request.set(position, other);
        member = other;
    }

    PathReport.State state() {
        return state;
    }

    /** What the origin publishes about the file; null until this job has asked. */
    @Nullable
    Description description() {
        return description;
    }

    void described(Description published) {
        description = published;
    }

    @Nullable
    IOException failure() {
        return failure;
    }

    boolean isCancelled() {
        return cancelled;
    }

    void cancel() {
        cancelled = true;
    }

    long checksummedBytes() {
        return checksummedBytes;
    }

    void checksummed(long bytes) {
        checksummedBytes = bytes;
    }

    /** Returns the number of the fetch that is to come. */
    int countFetch() {
        return ++fetches;
    }

    /** Those that have begun and not ended. */
    List<Segment> segments() {
        return Collections.unmodifiableList(segments);
    }

    /** An empty file has one segment too. */
    boolean hasSegmentLeft() {
        return !isOver() && nextBlock < Math.max(1, Block.countFor(member.sizeBytes()));
    }

    Segment nextSegment(int blocks, long nowNanos) {
        Segment segment = new Segment(
                this, nextBlock, Math.min(nextBlock + blocks, Block.countFor(member.sizeBytes())), nowNanos);
        nextBlock += blocks;
        segments.add(segment);
        return segment;
    }

    void ended(Segment segment, @Nullable IOException cause) {
        segments.remove(segment);
        failure = failure == null ? cause : failure;
    }

    /** Moves on to CHECKSUMMING if there is nothing more to fetch, and says whether it did. */
    boolean endFetching() {
        boolean ends = state == PathReport.State.FETCHING && !hasSegmentLeft() && segments.isEmpty();
        state = ends ? PathReport.State.CHECKSUMMING : state;
        return ends;
    }

    /** The bytes that are in no segment yet. */
    long unstartedBytes() {
        return hasSegmentLeft() ? Math.min(member.missingBytes(), member.sizeBytes() - Block.startOf(nextBlock)) : 0;
    }

    long unfetchedBytes() {
        return unstartedBytes()
                + segments.stream().mapToLong(Segment::leftBytes).sum();
    }

    boolean isOver() {
        return cancelled || failure != null;
    }

    void rewind() {
        member = new WarmRequest.Member(member.id(), member.masterId(), member.sizeBytes(), member.sizeBytes());
        state = PathReport.State.FETCHING;
        description = null;
        failure = null;
        nextBlock = 0;
        checksummedBytes = 0;
    }
}
