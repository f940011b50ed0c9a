package org.larderfs.internal.fetch;

import java.io.IOException;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.block.Block;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.origin.Download;
import org.larderfs.internal.origin.Progress;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.util.Failures;
import org.larderfs.model.Range;

/**
 * Moves consecutive blocks into their fills, in a task's turn: each from the shared tier if that has it, and the others
 * from one download. Nothing is shown to a reader or stored before its version has been validated.
 */
final class BlockTransfer {
    /** What one transfer is to bring. */
    interface Wanted {
        /** The fill for the next block, claimed by the caller; null to end the transfer. */
        @Nullable
        Fill fill(int index);

        /** Starts the request for a range. */
        default Download download(VersionedReads reads, CachedVersion content, Range range, Progress progress)
                throws IOException {
            return reads.download(content, range, progress);
        }
    }

    private final Fills fills;
    private final VersionedReads reads;
    private final SharedTierAdapter sharing;
    private final WholeObjectDownloads wholeObjects;

    BlockTransfer(RetryingOrigin remote, Fills fills, VersionedReads reads, SharedTierAdapter sharing) {
        this.fills = fills;
        this.reads = reads;
        this.sharing = sharing;
        this.wholeObjects = new WholeObjectDownloads(remote, fills, this::pump);
    }

    WholeObjectDownloads wholeObjects() {
        return wholeObjects;
    }

    /** Returns the first block of {@code [from, to)} that it has not dealt with. */
    int run(CachedVersion content, int from, int to, Wanted wanted, Progress progress) throws IOException {
        long end = Math.min(content.sizeBytes(), Block.startOf(to));
        Download download = null;
        int index = from;
        try {
            for (Fill fill; index < to && (fill = wanted.fill(index)) != null; index++) {
                if (download == null && fillFromSharedTier(fill, progress)) {
                    continue;
                }
                // While the shared tier may have the next block, the origin is asked for this one alone.
                boolean alone = download == null && index + 1 < to && sharing.mayHaveBlock(content, index + 1);
                if (download == null && !wholeObjects.isNeededFor(content)) {
                    Range range =
                            alone ? fill.range() : Range.between(fill.range().offset(), end);
                    download = wanted.download(reads, content, range, progress);
                }
                if (download != null && !download.isWhole() && fill.take()) {
                    pump(download, fill);
                    if (alone) {
                        download.close();
                        download = null;
                    }
                } else {
                    Download offered = download;
                    download = null;
                    wholeObjects.fill(content, offered, fill, progress);
                }
            }
            return index;
        } catch (IOException e) {
            throw reads.invalidateIfStale(content, e);
        } finally {
            if (download != null) {
                download.close();
            }
        }
    }

    private boolean fillFromSharedTier(Fill fill, Progress progress) {
        progress.advance();
        ByteBuffer data = sharing.readInBlock(fill.content(), fill.range());
        if (data == null || !fill.take()) {
            return false;
        }
        try {
            fills.complete(fill, fills.begin(fill).put(data), () -> {});
        } catch (RuntimeException | Error e) {
            fills.abandon(fill, Failures.asIo(e));
            throw e;
        }
        return true;
    }

    /** Moves one block from a download into a fill that the caller has taken, and ends the fill whatever happens. */
    private void pump(Download download, Fill fill) throws IOException {
        try {
            ByteBuffer buffer = fills.begin(fill);
            while (buffer.hasRemaining()) {
                download.read(buffer);
                if (download.isValidated()) {
                    fill.arrived(buffer.position());
                }
            }
            download.confirm();
            fills.complete(fill, buffer, () -> sharing.offerBlock(fill.content(), fill.index()));
        } catch (IOException e) {
            fills.abandon(fill, reads.invalidateIfStale(fill.content(), e));
            throw e;
        } catch (RuntimeException | Error e) {
            fills.abandon(fill, Failures.asIo(e));
            throw e;
        }
    }
}
