package org.larderfs.internal.precache;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.larderfs.internal.block.Block;
import org.larderfs.internal.origin.OriginTask;
import org.larderfs.internal.origin.Progress;
import org.larderfs.internal.task.FakeClock;
import org.larderfs.internal.tracking.Tracking;
import org.larderfs.internal.util.Failures;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.stats.PathReport;
import org.larderfs.stats.WarmReport;

/** The test is the queue's only thread: it runs each segment and each checksumming when it chooses. */
class JobQueueTest implements JobQueue.Stages, JobQueue.StageRunner {
    private final FakeClock clock = new FakeClock();
    private final Deque<Runnable> fetches = new ArrayDeque<>();
    private final Deque<Runnable> checksums = new ArrayDeque<>();
    private final List<String> events = new ArrayList<>();
    private final Deque<Segment.Result> results = new ArrayDeque<>();
    private final Set<Long> failing = new HashSet<>();
    private final Set<Long> mismatchingOnce = new HashSet<>();
    private int width = 2;
    private Tracking tracking;
    private JobQueue queue;

    @BeforeEach
    void open(@TempDir Path home) throws IOException {
        tracking = Tracking.openStepped(home, () -> {});
        queue = new JobQueue(clock, new Rates(tracking), this, this);
    }

    @AfterEach
    void closeTracking() throws IOException {
        tracking.close();
    }

    @Test
    void aLargeFileFillsTheWidthAndIsChecksummedAfterItsLastSegment() {
        WarmRequest request = add(6, 1);
        assertThat(fetches).hasSize(2);
        assertThat(stateOf(2)).isEqualTo(PathReport.State.QUEUED);
        fetches.removeLast().run();
        fetches.removeLast().run();
        assertThat(stateOf(1)).isEqualTo(PathReport.State.FETCHING);
        fetches.removeFirst().run();
        assertThat(stateOf(1)).isEqualTo(PathReport.State.CHECKSUMMING);
        runAll();
        assertThat(events)
                .containsExactly("fetch 1@2", "fetch 1@4", "fetch 1@0", "fetch 2@0", "ready 1", "ready 2", "closed");
        assertThat(request.isFinished()).isTrue();
    }

    @Test
    void anOutageRestsTheSegmentsAndStartsNoFurtherFile() {
        results.addAll(List.of(Segment.Result.ORIGIN_DOWN, Segment.Result.ORIGIN_DOWN));
        add(1, 1, 1);
        runAll();
        assertThat(queue.step()).isBetween(100L, 101L);
        assertThat(fetches).isEmpty();
        assertThat(stateOf(3)).isEqualTo(PathReport.State.QUEUED);
        clock.advance(Duration.ofMillis(100));
        queue.step();
        runAll();
        assertThat(events)
                .startsWith("fetch 1@0", "fetch 2@0", "fetch 1@0", "fetch 2@0", "fetch 3@0")
                .endsWith("closed");
    }

    @Test
    void itFollowsTheSchedulersWidth() {
        add(1, 1, 1, 1, 1, 1, 1, 1);
        width = 4;
        queue.step();
        assertThat(fetches).hasSize(4);
        width = 1;
        fetches.removeFirst().run();
        assertThat(fetches).hasSize(3);
    }

    @Test
    void aFailedFileStopsItsOwnSegmentsAndNoOthers() {
        failing.add(1L);
        WarmRequest request = add(20, 1);
        runAll();
        assertThat(events).filteredOn(event -> event.startsWith("fetch 1")).hasSize(2);
        WarmReport report = queue.report(request, request.isFinished(), true);
        assertThat(report.readyFiles()).isEqualTo(1);
        assertThat(report.failures()).containsExactly("denied");
    }

    @Test
    void aMismatchFetchesTheFileAgain() {
        mismatchingOnce.add(1L);
        add(1);
        runAll();
        assertThat(events).containsExactly("fetch 1@0", "fetch 1@0", "ready 1", "closed");
    }

    @Test
    void aQueuedFileThatIsEvictedIsNeverFetched() throws IOException {
        WarmRequest request = add(1, 1, 1);
        queue.cancel(
                Map.of(3L, ObjectPath.of("c")),
                cancelled -> events.add("released " + cancelled.member().id()));
        runAll();
        assertThat(events).contains("released 3", "closed").doesNotContain("fetch 3@0");
        assertThat(request.failures()).singleElement().asString().contains("evicted");
    }

    @Test
    void theRootsOfARequestFollowARename() throws IOException {
        ObjectPath before = ObjectPath.of("old/data");
        WarmRequest request = new WarmRequest(1, new WarmRequest.Terms(List.of(before), false, true), false);
        request.add(new WarmRequest.Member(1, WarmRequest.NONE, 1, 1));
        queue.add(request);
        List<WarmRequest> changed = new ArrayList<>();
        queue.rename(ObjectPath.of("old"), ObjectPath.of("new"), changed::add);
        assertThat(changed).containsExactly(request);
        assertThat(queue.placeOf(before)).isEmpty();
        assertThat(queue.placeOf(ObjectPath.of("new/data"))).isPresent();
    }

    /** The files get the ids 1, 2 and so on. */
    private WarmRequest add(int... mebibytes) {
        WarmRequest request = new WarmRequest(1, new WarmRequest.Terms(List.of(ObjectPath.ROOT), false, true), false);
        for (int size : mebibytes) {
            request.add(new WarmRequest.Member(
                    request.count() + 1, WarmRequest.NONE, Block.startOf(size), Block.startOf(size)));
        }
        queue.add(request);
        return request;
    }

    private PathReport.State stateOf(long id) {
        return queue.placeOf(id).orElseThrow().state();
    }

    private void runAll() {
        while (!fetches.isEmpty() || !checksums.isEmpty()) {
            (fetches.isEmpty() ? checksums : fetches).removeFirst().run();
        }
    }

    @Override
    public Segment.Result fetch(Segment segment, Progress progress) throws IOException {
        long id = segment.job().member().id();
        events.add("fetch " + id + "@" + segment.next());
        if (failing.contains(id)) {
            throw new LarderException(Reason.DENIED, "denied");
        }
        return results.isEmpty() ? Segment.Result.DONE : results.removeFirst();
    }

    @Override
    public boolean finish(Job job, JobQueue same) throws IOException {
        IOException failure = job.failure();
        if (failure != null) {
            throw failure;
        }
        return !mismatchingOnce.remove(job.member().id())
                && events.add("ready " + job.member().id());
    }

    @Override
    public String failed(Job job, IOException failure) {
        return Failures.describe(failure);
    }

    @Override
    public void close(WarmRequest request) {
        events.add("closed");
    }

    @Override
    public int width() {
        return width;
    }

    @Override
    public CompletableFuture<Segment.Result> fetch(OriginTask.Work<Segment.Result> work) {
        CompletableFuture<Segment.Result> result = new CompletableFuture<>();
        fetches.add(() -> {
            try {
                result.complete(work.run(new Progress()));
            } catch (IOException e) {
                result.completeExceptionally(e);
            }
        });
        return result;
    }

    @Override
    public void checksum(Runnable work) {
        checksums.add(work);
    }

    @Override
    public void stepSoon() {}

    @Override
    public boolean isStopping() {
        return false;
    }
}
