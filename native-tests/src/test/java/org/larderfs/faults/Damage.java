package org.larderfs.faults;

import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Random;
import java.util.stream.Stream;

/** What can happen to a cache's files. Changes are made in place, so that open descriptors and maps see them. */
enum Damage {
    FLIP,
    ZERO,
    CUT,
    /** Exchanges a page, a chunk or a slot with one of another file of the kind, or of the same file. */
    SWAP,
    DELETE;

    /** The kinds of file in a cache. */
    enum Part {
        BLOCKS("larder\\.blocks"),
        JOURNAL("journal"),
        BLOB("[0-9a-f]{64}"),
        TRACKING("data\\.mdb"),
        MARKER(".*\\.larder"),
        LABEL("larder\\.(format|volume|lock)");

        private final String names;

        Part(String names) {
            this.names = names;
        }

        List<Path> filesIn(Path cache) throws IOException {
            try (Stream<Path> all = Files.walk(cache)) {
                return all.filter(file -> file.getFileName().toString().matches(names) && Files.isRegularFile(file))
                        .sorted()
                        .toList();
            }
        }
    }

    /** Does some damage to a file of this kind, and says what it was. */
    static String any(Path cache, Part part, Random random) throws IOException {
        Damage damage = part == Part.MARKER ? DELETE : values()[random.nextInt(values().length)];
        return damage.to(cache, part, random);
    }

    String to(Path cache, Part part, Random random) throws IOException {
        List<Path> files = part.filesIn(cache);
        if (files.isEmpty()) {
            return "no " + part;
        }
        Path file = files.get(random.nextInt(files.size()));
        int at = usedPosition(file, random);
        try (RandomAccessFile open = new RandomAccessFile(file.toFile(), "rw")) {
            switch (this) {
                case FLIP -> write(open, at, new byte[] {(byte) (read(open, at, 1)[0] ^ 1 << random.nextInt(8))});
                case ZERO -> write(open, at, new byte[1 << random.nextInt(18)]);
                case CUT -> open.setLength(random.nextInt(4) == 0 ? 0 : at);
                case SWAP -> swap(open, at, files.get(random.nextInt(files.size())), random);
                case DELETE -> Files.delete(file);
            }
        }
        return this + " at " + at + " of " + cache.relativize(file);
    }

    private static void swap(RandomAccessFile open, int at, Path otherFile, Random random) throws IOException {
        int unit = List.of(4096, 16 << 10, Bytes.MIB).get(random.nextInt(3));
        int otherAt = usedPosition(otherFile, random) / unit * unit;
        try (RandomAccessFile other = new RandomAccessFile(otherFile.toFile(), "rw")) {
            byte[] ours = read(open, at / unit * unit, unit);
            write(open, at / unit * unit, read(other, otherAt, unit));
            write(other, otherAt, ours);
        }
    }

    /** Holes and padding are not worth hitting. */
    private static int usedPosition(Path file, Random random) throws IOException {
        try (RandomAccessFile open = new RandomAccessFile(file.toFile(), "r")) {
            int at = 0;
            for (int tries = 0; tries < 100 && open.length() > 0; tries++) {
                at = random.nextInt((int) open.length());
                if (read(open, at, 1)[0] != 0) {
                    break;
                }
            }
            return at;
        }
    }

    private static byte[] read(RandomAccessFile file, int at, int length) throws IOException {
        byte[] bytes = new byte[length];
        file.seek(at);
        file.read(bytes);
        return bytes;
    }

    private static void write(RandomAccessFile file, int at, byte[] bytes) throws IOException {
        file.seek(at);
        file.write(bytes, 0, (int) Math.max(0, Math.min(bytes.length, file.length() - at)));
    }
}
