package org.larderfs.internal.precache;

import java.util.List;
import org.larderfs.internal.block.Block;
import org.larderfs.internal.origin.Scheduler;
import org.larderfs.internal.tracking.Decoder;
import org.larderfs.internal.tracking.Encoder;
import org.larderfs.internal.tracking.Table;
import org.larderfs.internal.tracking.Tracking;

/**
 * How long one worker takes, as measured. Small files cost round trips and large ones bytes, so the two are kept apart.
 * What an earlier run has stored is the first guess, and gives way quickly.
 */
final class Rates {
    private static final byte[] KEY = Table.META.key("precache-rates");
    private static final double GUESS_FETCH_BYTES_PER_SECOND = 8 << 20;
    private static final double GUESS_CHECKSUM_BYTES_PER_SECOND = 400 << 20;
    private static final double GUESS_ROUND_TRIP_SECONDS = 0.02;
    private static final int SEGMENT_BLOCKS_MIN = 2;
    private static final int SEGMENT_BLOCKS_MAX = 32;
    private static final double SEGMENT_SECONDS_MIN = 0.25;
    private static final int ROUND_TRIPS_PER_SEGMENT = 8;

    /** The mean size and duration of the recent samples of one kind. */
    private static final class MeanTime {
        private static final int SAMPLES_MAX = 1024;

        private double bytes;
        private double seconds;
        private int samples;

        MeanTime(double bytes, double seconds) {
            this.bytes = bytes;
            this.seconds = seconds;
        }

        void add(long sampleBytes, long nanos) {
            samples = Math.min(SAMPLES_MAX, samples + 1);
            bytes += (sampleBytes - bytes) / samples;
            seconds += (nanos / 1e9 - seconds) / samples;
        }
    }

    private final Tracking tracking;
    private final MeanTime description = new MeanTime(0, GUESS_ROUND_TRIP_SECONDS);
    private final MeanTime firstBlock = new MeanTime(0, GUESS_ROUND_TRIP_SECONDS);
    private final MeanTime laterBlock = new MeanTime(Block.BYTES, Block.BYTES / GUESS_FETCH_BYTES_PER_SECOND);
    private final MeanTime checksum = new MeanTime(Block.BYTES, Block.BYTES / GUESS_CHECKSUM_BYTES_PER_SECOND);
    private final List<MeanTime> all = List.of(description, firstBlock, laterBlock, checksum);
    private int longestBlocks;

    /** How many requests shared the link while the blocks were timed. On a full link their times are in proportion. */
    private double workers = Scheduler.START_WIDTH;

    /** The share of the files that need a request for their description. */
    private double describedApart = 1;

    private int descriptions;

    Rates(Tracking tracking) {
        this.tracking = tracking;
        Decoder record = tracking.get(KEY);
        if (record != null) {
            for (MeanTime mean : all) {
                mean.bytes = Double.longBitsToDouble(record.getLong());
                mean.seconds = Double.longBitsToDouble(record.getLong());
                mean.samples = record.getFlag() ? 1 : 0;
            }
        }
    }

    void save() {
        Encoder record = new Encoder();
        synchronized (this) {
            all.forEach(mean -> record.putLong(Double.doubleToLongBits(mean.bytes))
                    .putLong(Double.doubleToLongBits(mean.seconds))
                    .putFlag(mean.samples > 0));
        }
        tracking.put(KEY, record);
    }

    synchronized void described(long nanos) {
        description.add(0, nanos);
        countDescription(1);
    }

    /** A description has come with its file. */
    synchronized void describedForFree() {
        countDescription(0);
    }

    private void countDescription(int requests) {
        descriptions = Math.min(MeanTime.SAMPLES_MAX, descriptions + 1);
        describedApart += (requests - describedApart) / descriptions;
    }

    synchronized int workers() {
        return (int) Math.max(1, Math.round(workers));
    }

    /** {@code position} counts a request's blocks from 0. The first one's time includes the wait for the reply. */
    synchronized void fetched(int position, long bytes, long nanos, int width) {
        (position == 0 ? firstBlock : laterBlock).add(bytes, nanos);
        workers += (width - workers) / Math.min(MeanTime.SAMPLES_MAX, firstBlock.samples + laterBlock.samples);
        longestBlocks = Math.max(longestBlocks, position + 1);
    }

    synchronized void checksummed(long bytes, long nanos) {
        // A short block's time is mostly not spent on its bytes.
        if (bytes >= Block.BYTES / 2) {
            checksum.add(bytes, nanos);
        }
    }

    /** With one worker. */
    synchronized double fetchSeconds(QueuedWork work) {
        double furtherRequests = (double) (work.fetchBytes() - work.headBytes()) / Block.startOf(segmentBlocks());
        double firstBytes = work.headBytes() + furtherRequests * Block.BYTES;
        return work.files() * describedApart * description.seconds
                + requestsSeconds(work.files() + furtherRequests, firstBytes, work.fetchBytes());
    }

    /** For one request, which at the start of a file follows the one for its description. */
    synchronized double segmentSeconds(boolean startsFile, long bytes) {
        return (startsFile ? describedApart * description.seconds : 0)
                + requestsSeconds(1, Math.min(Block.BYTES, bytes), bytes);
    }

    /** A server that limits its rate often lets the start of each reply through at once, so that has its own rate. */
    private double requestsSeconds(double requests, double firstBytes, long allBytes) {
        double perFirstByte =
                firstBlocksShowARate() ? (firstBlock.seconds - latencySeconds()) / firstBlock.bytes : secondsPerByte();
        return requests * latencySeconds() + firstBytes * perFirstByte + (allBytes - firstBytes) * secondsPerByte();
    }

    private double latencySeconds() {
        return Math.max(
                Math.min(description.seconds, firstBlock.seconds),
                firstBlock.seconds - firstBlock.bytes * secondsPerByte());
    }

    synchronized double transferSeconds(long bytes) {
        return bytes * secondsPerByte();
    }

    synchronized double checksumSeconds(long bytes) {
        return bytes * checksum.seconds / checksum.bytes;
    }

    /** Long enough to repay a request, and short enough that the workers finish together. */
    synchronized int segmentBlocks() {
        double seconds = Math.max(SEGMENT_SECONDS_MIN, ROUND_TRIPS_PER_SEGMENT * latencySeconds());
        return (int) Math.max(SEGMENT_BLOCKS_MIN, Math.min(SEGMENT_BLOCKS_MAX, seconds / transferSeconds(Block.BYTES)));
    }

    /** Segments grow step by step: a long one that turns out slow would go on alone after all others have ended. */
    synchronized int nextSegmentBlocks() {
        return Math.min(segmentBlocks(), Math.max(SEGMENT_BLOCKS_MIN, longestBlocks + longestBlocks / 2));
    }

    /** The time of short ones is mostly their round trip. */
    private boolean firstBlocksShowARate() {
        return firstBlock.bytes >= Block.BYTES / 8.0;
    }

    private double secondsPerByte() {
        if (laterBlock.samples == 0 && firstBlocksShowARate()) {
            return Math.max(0, firstBlock.seconds - description.seconds) / firstBlock.bytes;
        }
        return laterBlock.seconds / laterBlock.bytes;
    }
}
