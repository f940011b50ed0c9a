package org.larderfs.internal.predict;

import org.larderfs.internal.block.Block;
import org.larderfs.internal.fetch.RangeBatches;
import org.larderfs.internal.task.FakeClock;
import org.larderfs.internal.util.ByteSet;
import org.larderfs.model.Range;

/** Plays reads of one file to its predictor, with a link that delivers every guess at once. */
final class FileTrace {
    private static final int KERNEL_READ_BYTES = 128 << 10;

    private final long id;
    private final long sizeBytes;
    private final GuessBudget budget;
    private final FilePredictor predictor;
    private final AccessPattern pattern = new AccessPattern();
    private final ByteSet present = new ByteSet();
    private final FilePredictor.Room room;
    private long readBytes;
    private long fetchedBytes;
    private int misses;

    FileTrace(long id, long sizeBytes, boolean streamsOnly, long roomBytes, GuessBudget budget, Shape shape) {
        this.id = id;
        this.sizeBytes = sizeBytes;
        this.budget = budget;
        this.predictor = new FilePredictor(id, sizeBytes, streamsOnly, budget, new ReadAhead(new FakeClock()), shape);
        this.room = new FilePredictor.Room() {
            @Override
            public long forGuesses() {
                return roomBytes;
            }

            @Override
            public long inAll() {
                return 4 * sizeBytes;
            }
        };
    }

    /** Reads a range as the kernel would. */
    void read(long offset, long length) {
        for (long at = offset; at < offset + length; at += KERNEL_READ_BYTES) {
            RangeBatches.byBlock(Range.between(at, Math.min(offset + length, at + KERNEL_READ_BYTES)))
                    .forEach(this::readInBlock);
        }
    }

    private void readInBlock(Range range) {
        int length = (int) range.length();
        Run run = pattern.note(range.offset(), length);
        long missing = present.add(range);
        boolean guessed = budget.read(id, range.offset(), length);
        readBytes += length;
        fetchedBytes += missing;
        misses += missing > 0 ? 1 : 0;
        ReadAhead.Event event =
                missing > 0 ? ReadAhead.Event.MISSING : guessed ? ReadAhead.Event.WAITING : ReadAhead.Event.FLOWING;
        FilePredictor.Prediction advice = pattern.advise(predictor, run, range.offset(), length, event, room);
        if (missing > 0 && advice.dense()) {
            fetchedBytes += present.add(blocks(Block.indexOf(range.offset()), Block.indexOf(range.offset()) + 1));
        }
        if (advice.window() != null) {
            guess(blocks(advice.window().from(), advice.window().to()));
        }
        advice.soon().forEach(this::guess);
        for (Range request : advice.fill()) {
            predictor.filled(request, false);
            guess(request);
        }
    }

    private Range blocks(int from, int to) {
        return Range.between(Block.startOf(from), Math.min(sizeBytes, Block.startOf(to)));
    }

    private void guess(Range range) {
        ByteSet missing = new ByteSet();
        missing.add(range);
        present.ranges().forEach(missing::remove);
        for (Range part : missing.ranges()) {
            budget.guessed(id, part);
            fetchedBytes += present.add(part);
        }
    }

    long fetchedBytes() {
        return fetchedBytes;
    }

    double fetchedPerRead() {
        return (double) fetchedBytes / readBytes;
    }

    /** Each is a round trip that the reader waits for. */
    int misses() {
        return misses;
    }
}
