package org.larderfs.bench;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.SplittableRandom;
import org.larderfs.Larder;
import org.larderfs.LarderFile;
import org.larderfs.Settings;
import org.larderfs.servers.DirectoryTestOrigin;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.Fork;
import org.openjdk.jmh.annotations.Measurement;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.TearDown;
import org.openjdk.jmh.annotations.Threads;
import org.openjdk.jmh.annotations.Warmup;

/** Hits through the library, without FUSE: their rate, what they allocate, and whether two threads get in each other's way. */
@Fork(1)
@Warmup(iterations = 2, time = 1)
@Measurement(iterations = 4, time = 1)
public class HitPathBenchmark {
    private static final int SIZE_BYTES = 256 * Work.MIB;
    private static final int STREAM_READ_BYTES = 128 << 10;

    /** A cache that holds one file whole and another in its journal. */
    @State(Scope.Benchmark)
    public static class Filled {
        final long[] journalled = Work.scatteredOffsets(256, SIZE_BYTES, 1);
        DirectoryTestOrigin origin;
        Larder larder;

        @Setup
        public void fill() throws Exception {
            origin = new DirectoryTestOrigin();
            Work.create(origin, "whole", SIZE_BYTES);
            Work.create(origin, "scattered", SIZE_BYTES);
            // A file that has only just changed would get a provisional version.
            Thread.sleep(100);
            larder = Larder.open(
                    origin.settings().cacheDir(origin.home().resolve("cache")).ttl(Settings.FOREVER));
            ByteBuffer buffer = ByteBuffer.allocateDirect(Work.MIB);
            try (LarderFile whole = open("whole");
                    LarderFile scattered = open("scattered")) {
                for (long offset = 0; offset < SIZE_BYTES; offset += Work.MIB) {
                    whole.read(buffer.clear(), offset);
                }
                for (long offset : journalled) {
                    scattered.read(buffer.clear().limit(Work.PAGE), offset);
                }
            }
        }

        LarderFile open(String name) throws IOException {
            return larder.open(Contender.SHELF + "/" + name);
        }

        @TearDown
        public void close() throws IOException {
            larder.close();
            origin.close();
        }
    }

    /** One thread's descriptors. */
    @State(Scope.Thread)
    public static class Reading {
        final ByteBuffer buffer = ByteBuffer.allocateDirect(STREAM_READ_BYTES);
        final SplittableRandom random = new SplittableRandom();
        LarderFile whole;
        LarderFile scattered;
        long offset;

        @Setup
        public void open(Filled filled) throws IOException {
            whole = filled.open("whole");
            scattered = filled.open("scattered");
        }
    }

    @Benchmark
    public int stream128KiB(Reading reading) throws IOException {
        reading.offset = (reading.offset + STREAM_READ_BYTES) % SIZE_BYTES;
        return reading.whole.read(reading.buffer.clear(), reading.offset);
    }

    @Benchmark
    public int random4KiB(Reading reading) throws IOException {
        return reading.whole.read(
                reading.buffer.clear().limit(Work.PAGE),
                (long) Work.PAGE * reading.random.nextInt(SIZE_BYTES / Work.PAGE));
    }

    @Benchmark
    @Threads(2)
    public int random4KiBOnTwoThreads(Reading reading) throws IOException {
        return random4KiB(reading);
    }

    @Benchmark
    public int journal4KiB(Filled filled, Reading reading) throws IOException {
        return reading.scattered.read(
                reading.buffer.clear().limit(Work.PAGE),
                filled.journalled[reading.random.nextInt(filled.journalled.length)]);
    }
}
