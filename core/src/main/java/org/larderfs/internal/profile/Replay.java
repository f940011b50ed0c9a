package org.larderfs.internal.profile;

import java.io.IOException;
import java.io.InterruptedIOException;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.TreeMap;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.LongConsumer;
import org.larderfs.internal.block.Block;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.content.Catalog;
import org.larderfs.internal.fetch.BlockLoader;
import org.larderfs.internal.fetch.LocalBytes;
import org.larderfs.internal.fetch.OrderedRangeSet;
import org.larderfs.internal.fetch.RangeBatches;
import org.larderfs.internal.metadata.InodeCache;
import org.larderfs.internal.origin.ParallelRequests;
import org.larderfs.internal.origin.Progress;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.read.VectorReader;
import org.larderfs.internal.util.Failures;
import org.larderfs.internal.util.Names;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.FileRanges;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;
import org.larderfs.model.UsedName;
import org.larderfs.model.Watcher;
import org.larderfs.stats.ReplayProgress;

/**
 * One replay of a profile. Blocks that a file's ranges cover whole are filled, and the rest goes through vector reads
 * into the journal. The batches depend on the profile and the file's size alone, so every machine cuts the same ones.
 */
public final class Replay {
    private static final int PARALLEL_FILES = 24;
    private static final int PARALLEL_BATCHES = 3;
    private static final int PARALLEL_BLOCK_REQUESTS = 16;
    private static final int REQUEST_BLOCKS_MAX = 4;
    private static final int BATCH_BYTES_IN_MEMORY_MAX = 3 * RangeBatches.BATCH_BYTES_MAX;
    private static final long REPORT_MILLIS = 200;

    private record Fetched(long id, List<Range> ranges) {}

    private final RetryingOrigin remote;
    private final InodeCache inodes;
    private final Catalog catalog;
    private final BlockLoader loader;
    private final LocalBytes local;
    private final VectorReader vectors;
    private final ParallelRequests workers = new ParallelRequests("larder-replay");
    private final Semaphore memory = new Semaphore(BATCH_BYTES_IN_MEMORY_MAX, true);
    private final Queue<String> problems = new ConcurrentLinkedQueue<>();
    private final Queue<Fetched> fetched = new ConcurrentLinkedQueue<>();
    private final AtomicInteger filesDone = new AtomicInteger();
    private final LongAdder bytesDone = new LongAdder();
    private final long startNanos;
    private volatile boolean cancelled;

    public Replay(
            RetryingOrigin remote,
            InodeCache inodes,
            Catalog catalog,
            BlockLoader loader,
            LocalBytes local,
            VectorReader vectors) {
        this.remote = remote;
        this.inodes = inodes;
        this.catalog = catalog;
        this.loader = loader;
        this.local = local;
        this.vectors = vectors;
        this.startNanos = remote.clock().nanos();
    }

    /** Returns a line for each file that could not be fetched or kept. */
    public List<String> run(List<UsedName> names, List<FileRanges> profile, Watcher<ReplayProgress> watcher)
            throws IOException {
        List<FileRanges> files = joined(profile);
        long bytes = (long)
                files.stream().mapToDouble(file -> Range.total(file.ranges())).sum();
        CompletableFuture<Boolean> work = new CompletableFuture<>();
        workers.execute(() -> {
            try {
                replayNames(names);
                workers.forEach(files.size(), PARALLEL_FILES, i -> replay(files.get(i)));
                work.complete(true);
            } catch (IOException | RuntimeException | Error e) {
                work.completeExceptionally(e);
            }
        });
        try {
            do {
                watcher.report(progress(files.size(), bytes));
            } while (!ends(work));
        } finally {
            cancelled = true;
            work.handle((done, failure) -> true).join();
        }
        watcher.report(new ReplayProgress(files.size(), files.size(), bytes, bytes, 0));
        requireKept();
        return List.copyOf(problems);
    }

    private void replayNames(List<UsedName> names) throws IOException {
        try {
            new NameReplay(remote, inodes, this::requireWanted).run(names);
        } catch (LarderException e) {
            problems.add("the profile's names were not looked up: " + Failures.describe(e));
        }
    }

    /** Each file once, and each byte once. */
    private static List<FileRanges> joined(List<FileRanges> profile) throws LarderException {
        Map<ObjectPath, List<Range>> byPath = new LinkedHashMap<>();
        for (FileRanges file : profile) {
            byPath.computeIfAbsent(ObjectPath.of(file.path()), path -> new ArrayList<>())
                    .addAll(file.ranges());
        }
        return byPath.entrySet().stream()
                .map(file -> new FileRanges(
                        file.getKey().text(),
                        OrderedRangeSet.of(file.getValue()).inOrder()))
                .toList();
    }

    private static boolean ends(Future<Boolean> work) throws IOException {
        try {
            return work.get(REPORT_MILLIS, TimeUnit.MILLISECONDS);
        } catch (TimeoutException e) {
            return false;
        } catch (ExecutionException e) {
            throw Failures.asIo(e.getCause());
        } catch (InterruptedException e) {
            throw Failures.interrupted();
        }
    }

    private ReplayProgress progress(int files, long bytes) {
        long done = Math.max(0, Math.min(bytes, bytesDone.sum()));
        double seconds = (remote.clock().nanos() - startNanos) / 1e9;
        long eta = done == 0 ? -1 : (long) Math.ceil(seconds * (bytes - done) / done);
        return new ReplayProgress(files, filesDone.get(), bytes, done, eta);
    }

    private void replay(FileRanges file) throws IOException {
        requireWanted();
        ObjectPath path = ObjectPath.of(file.path());
        LongAdder counted = new LongAdder();
        try {
            Attributes attributes = inodes.stat(path);
            if (attributes.kind() != Kind.FILE) {
                throw new LarderException(Reason.INVALID, "it is not a regular file");
            }
            try (CachedVersion content = catalog.open(path, attributes)) {
                List<Range> ranges = file.ranges().stream()
                        .filter(range -> range.offset() < content.sizeBytes())
                        .map(range -> Range.between(range.offset(), Math.min(range.end(), content.sizeBytes())))
                        .toList();
                fetch(content, ranges, bytes -> {
                    counted.add(bytes);
                    bytesDone.add(bytes);
                });
                fetched.add(new Fetched(content.id(), ranges));
            }
        } catch (IOException e) {
            problems.add(Names.printable(path.text()) + " was not fetched: "
                    + (LarderException.is(e, Reason.NOT_FOUND) ? "the origin has no such file" : Failures.describe(e)));
        }
        bytesDone.add(Range.total(file.ranges()) - counted.sum());
        filesDone.incrementAndGet();
    }

    private void fetch(CachedVersion content, List<Range> ranges, LongConsumer done) throws IOException {
        List<Range> scattered = new ArrayList<>();
        List<Range> whole = new ArrayList<>();
        for (Range range : ranges) {
            for (Range part : RangeBatches.byBlock(range)) {
                boolean isBlock = part.length() == Block.lengthOf(Block.indexOf(part.offset()), content.sizeBytes());
                (isBlock ? whole : scattered).add(part);
            }
        }
        List<List<Range>> batches = RangeBatches.batches(scattered);
        Queue<Range> refused = new ConcurrentLinkedQueue<>();
        workers.forEach(batches.size(), PARALLEL_BATCHES, i -> {
            if (fetchBatch(content, batches.get(i))) {
                done.accept(Range.total(batches.get(i)));
            } else {
                refused.addAll(batches.get(i));
            }
        });
        whole.addAll(refused);
        fetchBlocks(content, whole, done);
    }

    private boolean fetchBatch(CachedVersion content, List<Range> batch) throws IOException {
        int bytes = (int) Range.total(batch);
        memory.acquireUninterruptibly(bytes);
        try {
            requireWanted();
            return vectors.replay(content, batch);
        } finally {
            memory.release(bytes);
        }
    }

    /** Fills the blocks that the parts lie in. They go in ascending order, so that neighbours share a request. */
    private void fetchBlocks(CachedVersion content, List<Range> parts, LongConsumer done) throws IOException {
        TreeMap<Integer, Long> bytesByBlock = new TreeMap<>();
        parts.forEach(part -> bytesByBlock.merge(Block.indexOf(part.offset()), part.length(), Long::sum));
        List<int[]> requests = new ArrayList<>();
        for (int index : bytesByBlock.keySet()) {
            int[] last = requests.isEmpty() ? null : requests.get(requests.size() - 1);
            if (last != null && last[1] == index && index - last[0] < REQUEST_BLOCKS_MAX) {
                last[1]++;
            } else {
                requests.add(new int[] {index, index + 1});
            }
        }
        workers.forEach(requests.size(), loader.ignoresRanges(content) ? 1 : PARALLEL_BLOCK_REQUESTS, i -> {
            int[] request = requests.get(i);
            requireWanted();
            loader.ensure(content, request[0], request[1]);
            bytesByBlock.subMap(request[0], request[1]).values().forEach(done::accept);
        });
    }

    private void requireWanted() throws IOException {
        remote.requireConnected();
        if (cancelled) {
            throw new InterruptedIOException("the replay was cancelled");
        }
    }

    /** A profile that is larger than the cache pushes its own beginning out. */
    private void requireKept() throws IOException {
        remote.await(loader.arriving(), new Progress());
        long lacked = 0;
        for (Fetched file : fetched) {
            try (CachedVersion content = catalog.reopen(file.id())) {
                for (Range range : file.ranges()) {
                    lacked += content == null ? range.length() : local.lackedBytes(content, range);
                }
            }
        }
        if (lacked > 0) {
            problems.add(lacked
                    + " of the profile's bytes did not stay in the cache; give it more room, or check its rules");
        }
    }
}
