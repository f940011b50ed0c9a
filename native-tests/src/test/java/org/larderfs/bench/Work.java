package org.larderfs.bench;

import java.io.EOFException;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.SplittableRandom;
import java.util.stream.IntStream;
import java.util.zip.CRC32C;
import jnr.ffi.LibraryLoader;
import org.larderfs.model.Range;
import org.larderfs.servers.DirectoryTestOrigin;

/** The files of a benchmark, and the ways of reading them. Each reader returns a checksum, to be compared with the origin's. */
public final class Work {
    static final int MIB = 1 << 20;
    static final int PAGE = 4096;

    /** What cat and cp use. */
    private static final int READ_BYTES = 128 << 10;

    private static final int DONT_NEED = 4;

    /** Public for jnr-ffi. */
    public interface LibC {
        int open(String path, int flags);

        int posix_fadvise(int fd, long offset, long length, int advice);

        int close(int fd);
    }

    private static final LibC C = LibraryLoader.create(LibC.class).load("c");

    private Work() {}

    /** Writes a file of random bytes, a day old, and returns its path at the origin. */
    static Path create(DirectoryTestOrigin origin, String name, long bytes) throws IOException {
        Path file = origin.file(Contender.SHELF + "/" + name);
        Files.createDirectories(file.getParent());
        SplittableRandom random = new SplittableRandom(name.hashCode());
        byte[] piece = new byte[(int) Math.min(MIB, bytes)];
        try (OutputStream out = Files.newOutputStream(file)) {
            for (long left = bytes; left > 0; left -= piece.length) {
                random.nextBytes(piece);
                out.write(piece, 0, (int) Math.min(piece.length, left));
            }
        }
        Files.setLastModifiedTime(file, FileTime.from(Instant.now().minus(Duration.ofDays(1))));
        return file;
    }

    static List<String> createMany(DirectoryTestOrigin origin, String directory, int count, int bytes)
            throws IOException {
        List<String> names = IntStream.range(0, count)
                .mapToObj(i -> String.format("%s/%05d.bin", directory, i))
                .toList();
        for (String name : names) {
            create(origin, name, bytes);
        }
        return names;
    }

    /** Drops the kernel's clean pages of a file. For one in a mount, those of the cache behind it stay. */
    static void dropPages(Path file) throws IOException {
        int fd = C.open(file.toString(), 0);
        if (fd < 0 || C.posix_fadvise(fd, 0, 0, DONT_NEED) != 0 || C.close(fd) != 0) {
            throw new IOException("cannot drop the pages of " + file);
        }
    }

    /** How far a stream came, and the checksum of that much. */
    record Streamed(long bytes, long checksum) {}

    /** Reads a range in order, but stops after {@code secondsMax}. Only every {@code checkEvery}th byte is summed. */
    static Streamed stream(Path file, Range range, double secondsMax, int checkEvery) throws IOException {
        ByteBuffer buffer = ByteBuffer.allocateDirect(READ_BYTES);
        CRC32C crc = new CRC32C();
        long start = System.nanoTime();
        long done = 0;
        try (FileChannel channel = FileChannel.open(file).position(range.offset())) {
            while (done < range.length() && secondsSince(start) < secondsMax) {
                int count = channel.read(buffer.clear());
                if (count < 0) {
                    throw new EOFException(file + " ends early");
                }
                crc.update(buffer.flip().limit(count / checkEvery));
                done += count;
            }
        }
        return new Streamed(done, crc.getValue());
    }

    static long[] scatteredOffsets(int count, long sizeBytes, long seed) {
        return new SplittableRandom(seed)
                .longs(0, sizeBytes / PAGE)
                .distinct()
                .limit(count)
                .map(page -> page * PAGE)
                .toArray();
    }

    static long readPages(Path file, long[] offsets) throws IOException {
        ByteBuffer buffer = ByteBuffer.allocateDirect(PAGE);
        CRC32C crc = new CRC32C();
        try (FileChannel channel = FileChannel.open(file)) {
            for (long offset : offsets) {
                channel.read(buffer.clear(), offset);
                crc.update(buffer.flip());
            }
        }
        return crc.getValue();
    }

    static long touchPages(Path file, long[] offsets) throws IOException {
        CRC32C crc = new CRC32C();
        try (FileChannel channel = FileChannel.open(file)) {
            ByteBuffer mapped = channel.map(FileChannel.MapMode.READ_ONLY, 0, channel.size());
            for (long offset : offsets) {
                crc.update(mapped.slice((int) offset, PAGE));
            }
        }
        return crc.getValue();
    }

    /** Opens, reads to the end and closes each file. */
    static long readFiles(Path root, List<String> names) throws IOException {
        ByteBuffer buffer = ByteBuffer.allocateDirect(READ_BYTES);
        CRC32C crc = new CRC32C();
        for (String name : names) {
            try (FileChannel channel = FileChannel.open(root.resolve(name))) {
                while (channel.read(buffer.clear()) > 0) {
                    crc.update(buffer.flip());
                }
            }
        }
        return crc.getValue();
    }

    static void requireSame(Object got, Object expected, String who) {
        if (!got.equals(expected)) {
            throw new AssertionError(who + " gave wrong bytes: " + got + " for " + expected);
        }
    }

    static double secondsSince(long startNanos) {
        return (System.nanoTime() - startNanos) / 1e9;
    }
}
