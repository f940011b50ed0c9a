package org.larderfs.internal.read;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.FutureTask;
import java.util.function.BooleanSupplier;
import java.util.function.IntFunction;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.block.Admission;
import org.larderfs.internal.block.Block;
import org.larderfs.internal.block.BlockCache;
import org.larderfs.internal.block.Fill;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.content.OriginRef;
import org.larderfs.internal.metadata.InodeCache;
import org.larderfs.internal.origin.Download;
import org.larderfs.internal.origin.Progress;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.util.Failures;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;

/** Brings blocks and ranges from the shared tier or the origin, under admission. Nothing is used before its version is validated. */
public final class Fetcher implements AutoCloseable {
    private final RetryingOrigin remote;
    private final Admission admission;
    private final BlockCache blocks;
    private final InodeCache inodes;
    private final SharedTierAdapter sharing;
    private final WholeObjectDownloads sweeps;
    private final Set<Fill> arriving = ConcurrentHashMap.newKeySet();

    /** Work at the origin, to run under admission. */
    @FunctionalInterface
    public interface Request<T> {
        T run(Progress progress) throws IOException;
    }

    public Fetcher(
            RetryingOrigin remote,
            Admission admission,
            BlockCache blocks,
            InodeCache inodes,
            SharedTierAdapter sharing) {
        this.sharing = sharing;
        this.remote = remote;
        this.admission = admission;
        this.blocks = blocks;
        this.inodes = inodes;
        this.sweeps = new WholeObjectDownloads(remote, blocks, this::pump);
    }

    public SharedTierAdapter sharing() {
        return sharing;
    }

    /**
     * Has consecutive claimed blocks fetched in one request, and returns at once.
     *
     * @param unwanted true once the blocks that nobody waits for may be given up
     */
    void start(CachedVersion content, List<Fill> fills, Admission.Urgency urgency, BooleanSupplier unwanted) {
        Progress progress = new Progress();
        content.retain();
        Runnable request = () -> {
            try (content) {
                transfer(content, fills, progress, unwanted);
            }
        };
        fills.forEach(fill -> fill.comesWith(request, progress));
        try {
            admission.submit(urgency, request);
        } catch (LarderException e) {
            giveUp(fills, urgency == Admission.Urgency.DEMAND ? e : null);
            content.close();
        }
    }

    /** Runs on an admitted thread. Ends every fill that nobody else takes; failures go to their readers. */
    void transfer(CachedVersion content, List<Fill> fills, Progress progress, BooleanSupplier unwanted) {
        IOException failure = new IOException("fetching " + content.originRef().path() + " failed unexpectedly");
        try {
            Range range = Range.between(
                    fills.get(0).range().offset(),
                    fills.get(fills.size() - 1).range().end());
            fetch(content, range, progress, index -> {
                List<Fill> rest = fills.subList(index - fills.get(0).index(), fills.size());
                return unwanted.getAsBoolean() && rest.stream().noneMatch(Fill::hasWaiters) ? null : rest.get(0);
            });
            failure = null;
        } catch (IOException e) {
            failure = e;
        } finally {
            giveUp(fills, failure);
        }
    }

    /**
     * Fetches the blocks {@code [from, to)} in one request, on an admitted thread. Each is claimed only when its turn
     * comes, so a reader never waits for more than its own block. Stops at the first that is there or claimed already.
     *
     * @return the first block that this call did not deal with
     */
    public int fetchBlocks(CachedVersion content, int from, int to, Progress progress, BooleanSupplier cancelled)
            throws IOException {
        Range range = Range.between(Block.startOf(from), Math.min(content.sizeBytes(), Block.startOf(to)));
        List<Fill> last = new ArrayList<>(1);
        try {
            return fetch(content, range, progress, index -> {
                Fill fill = cancelled.getAsBoolean()
                        ? null
                        : blocks.lookup(content, index, false).claimed();
                if (fill != null) {
                    fill.comesWith(() -> {}, progress);
                    last.clear();
                    last.add(fill);
                }
                return fill;
            });
        } finally {
            giveUp(last, null);
        }
    }

    private int fetch(CachedVersion content, Range range, Progress progress, IntFunction<@Nullable Fill> fills)
            throws IOException {
        Download download = null;
        int index = Block.indexOf(range.offset());
        try {
            for (; Block.startOf(index) < range.end(); index++) {
                Fill fill = fills.apply(index);
                if (fill == null) {
                    break;
                }
                if (download == null && fillFromSharedTier(content, fill, progress)) {
                    continue;
                }
                // While the shared tier may have the next block, the origin is asked for this one alone.
                boolean alone = download == null
                        && fill.range().end() < range.end()
                        && sharing.mayHaveBlock(content, index + 1);
                if (download == null && !sweeps.isNeededFor(content)) {
                    download = download(
                            content,
                            alone ? fill.range() : Range.between(fill.range().offset(), range.end()),
                            progress);
                }
                if (download != null && !download.isWhole() && fill.take()) {
                    pump(content, download, fill);
                    if (alone) {
                        download.close();
                        download = null;
                    }
                } else {
                    Download offered = download;
                    download = null;
                    sweeps.fill(content, offered, fill, progress);
                }
            }
            return index;
        } catch (IOException e) {
            throw noticed(content, e);
        } finally {
            if (download != null) {
                download.close();
            }
        }
    }

    private boolean fillFromSharedTier(CachedVersion content, Fill fill, Progress progress) {
        progress.advance();
        ByteBuffer data = sharing.readInBlock(content, fill.range());
        if (data == null || !fill.take()) {
            return false;
        }
        arriving.add(fill);
        try {
            blocks.complete(content, fill, blocks.begin(fill).put(data));
        } finally {
            arriving.remove(fill);
        }
        return true;
    }

    /** Moves one block from a download into a fill that the caller has taken, and ends the fill. */
    private void pump(CachedVersion content, Download download, Fill fill) throws IOException {
        arriving.add(fill);
        try {
            if (blocks.complete(content, fill, receive(content, download, fill))) {
                sharing.offerBlock(content, fill.index());
            }
        } finally {
            arriving.remove(fill);
        }
    }

    /** Returns a test for whether the blocks that are arriving now have all been stored or given up. */
    public BooleanSupplier blocksArriving() {
        List<Fill> now = List.copyOf(arriving);
        return () -> now.stream().noneMatch(arriving::contains);
    }

    private ByteBuffer receive(CachedVersion content, Download download, Fill fill) throws IOException {
        ByteBuffer buffer;
        try {
            buffer = blocks.begin(fill);
            while (buffer.hasRemaining()) {
                download.read(buffer);
                if (download.isValidated()) {
                    fill.arrived(buffer.position());
                }
            }
            download.confirm();
        } catch (IOException e) {
            blocks.abandon(fill, noticed(content, e));
            throw e;
        } catch (RuntimeException | Error e) {
            blocks.abandon(fill, Failures.asIo(e));
            throw e;
        }
        return buffer;
    }

    private void giveUp(List<Fill> fills, @Nullable IOException failure) {
        for (Fill fill : fills) {
            if (fill.take()) {
                blocks.abandon(fill, failure);
            }
        }
    }

    /** Fetches exactly a range, on an admitted thread. Null if the server would send the whole object instead. */
    public @Nullable ByteBuffer fetchRange(CachedVersion content, Range range, Progress progress) throws IOException {
        Download download = null;
        try {
            download = download(content, range, progress);
            if (download.isWhole()) {
                sweeps.offer(content, download);
                download = null;
                return null;
            }
            ByteBuffer data = ByteBuffer.allocate(Math.toIntExact(range.length()));
            download.readFully(data);
            download.confirm();
            return data.flip();
        } catch (IOException e) {
            throw noticed(content, e);
        } finally {
            if (download != null) {
                download.close();
            }
        }
    }

    /** Whether the server is known to send this object only whole. */
    public boolean ignoresRanges(CachedVersion content) {
        return sweeps.isNeededFor(content);
    }

    /** Runs a request under admission, and waits for it while it makes progress. */
    public <T> T call(Admission.Urgency urgency, Request<T> request) throws IOException {
        Progress progress = new Progress();
        FutureTask<T> task = new FutureTask<>(() -> request.run(progress));
        admission.submit(urgency, task);
        try {
            return remote.await(task, progress);
        } finally {
            task.cancel(false);
        }
    }

    private Download download(CachedVersion content, Range range, Progress progress) throws IOException {
        OriginRef label = content.originRef();
        return remote.download(label.path(), label.attributes(), range, progress);
    }

    /** A change that a read has noticed is news for the inode cache, which must have it before any reader does. */
    public IOException noticed(CachedVersion content, IOException failure) {
        OriginRef label = content.originRef();
        Attributes known = LarderException.is(failure, Reason.STALE) ? inodes.lastKnown(label.path()) : null;
        if (known != null && known.matches(label.attributes())) {
            inodes.doubt(label.path());
        }
        return failure;
    }

    @Override
    public void close() {
        sweeps.close();
    }
}
