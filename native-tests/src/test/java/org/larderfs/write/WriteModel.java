package org.larderfs.write;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.stream.Stream;
import org.larderfs.Changes;
import org.larderfs.Larder;
import org.larderfs.LarderFile;
import org.larderfs.OriginAccess;
import org.larderfs.WritableFile;
import org.larderfs.model.DirectoryEntry;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;
import org.larderfs.model.WriteMode;
import org.larderfs.servers.TestOrigin;

/** Does the same seeded operations to a writable Larder with a small cache and to a plain directory, and compares. */
final class WriteModel implements Closeable {
    private static final int MIB = 1 << 20;
    private static final List<String> DIRECTORIES = List.of("a", "b", "a/c");
    private static final List<String> PARENTS = List.of("", "", "a/", "b/", "a/c/");

    private record Open(WritableFile ours, FileChannel plain) {}

    private interface Operation {
        void run() throws IOException;
    }

    private final TestOrigin origin;
    private final Path home;
    private final Path plain;
    private final WriteMode mode;
    private final Random random;
    private final List<Open> open = new ArrayList<>();
    private final Deque<String> history = new ArrayDeque<>();
    private final Map<String, Long> seenTimes = new HashMap<>();
    private Larder larder;
    private Changes changes;

    WriteModel(TestOrigin origin, Path home, WriteMode mode, long seed) throws IOException {
        this.origin = origin;
        this.home = home;
        this.plain = Files.createDirectory(home.resolve("plain"));
        this.mode = mode;
        this.random = new Random(seed);
        start();
    }

    private void start() throws IOException {
        Duration delay = random.nextBoolean() ? Duration.ofMillis(random.nextInt(20)) : Duration.ofHours(1);
        larder = Larder.open(OriginAccess.within(origin.settings(), origin.environment())
                .cacheDir(home.resolve("cache"))
                .cacheSizeBytes(48 * MIB)
                .write(mode)
                .writeDelay(delay));
        changes = larder.changes();
    }

    void run(int steps) throws IOException {
        try {
            for (int step = 0; step < steps; step++) {
                step();
            }
            closeFiles();
            compareTrees();
            settle();
            compareOrigin();
            assertThat(larder.status().writes().conflicts()).isZero();
            await().until(() -> larder.status().writes().dirtyBytes() == 0);
        } catch (IOException | AssertionError | RuntimeException e) {
            throw new AssertionError("after " + String.join("\n", history), e);
        }
    }

    private void step() throws IOException {
        int choice = random.nextInt(100);
        if (choice < 50 && !open.isEmpty()) {
            useDescriptor(open.get(random.nextInt(open.size())));
        } else if (choice < 70) {
            openFile(file());
        } else if (choice < 92) {
            changeNames();
        } else if (choice < 95) {
            compareTrees();
        } else if (choice < 97) {
            note("restart");
            closeFiles();
            compareTrees();
            Map<String, Long> before = Map.copyOf(seenTimes);
            larder.close();
            start();
            compareTrees();
            assertThat(seenTimes).isEqualTo(before);
        } else {
            changeRemotely();
        }
    }

    private void openFile(String path) throws IOException {
        if (open.size() == 4) {
            close(open.get(0));
        }
        note("open " + path + " as " + open.size());
        Path file = plain.resolve(path);
        if (!Files.isDirectory(file.getParent())) {
            assertThatThrownBy(() -> changes.create(path, 0644)).isInstanceOf(LarderException.class);
            return;
        }
        WritableFile ours = Files.exists(file) ? changes.open(path) : changes.create(path, 0644);
        open.add(new Open(
                ours,
                FileChannel.open(file, StandardOpenOption.CREATE, StandardOpenOption.READ, StandardOpenOption.WRITE)));
    }

    private void useDescriptor(Open file) throws IOException {
        int choice = random.nextInt(20);
        long size = file.plain().size();
        long offset = choice % 2 == 0 ? Math.min(size, 2 * MIB) : position();
        int length = 1 + random.nextInt(random.nextInt(4) == 0 ? MIB + 50_000 : 40_000);
        note("descriptor " + open.indexOf(file) + " of size " + size + ": " + choice + " at " + offset + ", " + length);
        if (choice < 9) {
            byte[] data = new byte[length];
            random.nextBytes(data);
            file.ours().write(buffer(length).put(data).flip(), offset);
            file.plain().write(ByteBuffer.wrap(data), offset);
        } else if (choice < 11) {
            long newSize = position();
            note("truncate to " + newSize);
            file.ours().truncate(newSize);
            if (newSize > size) {
                file.plain().write(ByteBuffer.allocate(1), newSize - 1);
            }
            file.plain().truncate(newSize);
        } else if (choice < 15) {
            ByteBuffer ours = buffer(length);
            ByteBuffer expected = ByteBuffer.allocate(length);
            long from = choice % 2 == 0 ? 0 : offset;
            file.ours().read(ours, from);
            file.plain().read(expected, from);
            assertThat(ours.flip().mismatch(expected.flip()))
                    .as("first difference")
                    .isEqualTo(-1);
        } else if (choice < 17) {
            file.ours().sync();
        } else if (choice < 18) {
            settle();
        } else {
            close(file);
            return;
        }
        assertThat(file.ours().attributes().sizeBytes()).isEqualTo(file.plain().size());
    }

    private void changeNames() throws IOException {
        String file = file();
        String other = file();
        String directory = DIRECTORIES.get(random.nextInt(DIRECTORIES.size()));
        switch (random.nextInt(9)) {
            case 0, 1 -> both("rm " + file, () -> Files.delete(plain.resolve(file)), () -> changes.delete(file));
            case 2, 3, 4 ->
                both("mv " + file + " " + other, () -> move(file, other), () -> changes.rename(file, other));
            case 5 ->
                both(
                        "mkdir " + directory,
                        () -> Files.createDirectory(plain.resolve(directory)),
                        () -> changes.makeDirectory(directory, 0755));
            case 6 ->
                both(
                        "rmdir " + directory,
                        () -> Files.delete(plain.resolve(directory)),
                        () -> changes.removeDirectory(directory));
            case 7 -> {
                String target = DIRECTORIES.get(random.nextInt(DIRECTORIES.size()));
                if (!origin.spec().startsWith("s3:")) {
                    both(
                            "mv " + directory + " " + target,
                            () -> move(directory, target),
                            () -> changes.rename(directory, target));
                }
            }
            default -> {
                long time = random.nextLong(1L << 60);
                both("touch " + file, () -> Files.size(plain.resolve(file)), () -> {
                    changes.setTime(file, time);
                    assertThat(larder.stat(file).mtimeNanos()).isEqualTo(time);
                });
            }
        }
    }

    private void move(String from, String to) throws IOException {
        Files.move(plain.resolve(from), plain.resolve(to), StandardCopyOption.ATOMIC_MOVE);
    }

    private void both(String what, Operation inPlain, Operation inOurs) throws IOException {
        note(what);
        try {
            inPlain.run();
        } catch (FileSystemException e) {
            assertThatThrownBy(inOurs::run).as(e.toString()).isInstanceOf(LarderException.class);
            return;
        }
        inOurs.run();
    }

    private void changeRemotely() throws IOException {
        closeFiles();
        compareTrees();
        Map<String, Long> before = Map.copyOf(seenTimes);
        settle();
        compareOrigin();
        larder.refresh("");
        compareTrees();
        assertThat(seenTimes).as("mtimes after the uploads").isEqualTo(before);
        String path = "f" + random.nextInt(3);
        note("remote change of " + path);
        byte[] data = new byte[(int) position()];
        random.nextBytes(data);
        origin.put(path, data);
        Files.write(plain.resolve(path), data);
        larder.refresh(path);
    }

    private void settle() throws IOException {
        assertThat(larder.sync(backlog -> {})).isEmpty();
    }

    private void compareTrees() throws IOException {
        note("compare");
        seenTimes.clear();
        compare("");
    }

    private void compare(String directory) throws IOException {
        List<DirectoryEntry> entries = larder.list(directory);
        try (Stream<Path> names = Files.list(plain.resolve(directory))) {
            assertThat(entries)
                    .extracting(DirectoryEntry::name)
                    .isEqualTo(names.map(name -> name.getFileName().toString())
                            .sorted()
                            .toList());
        }
        for (DirectoryEntry entry : entries) {
            String path = directory.isEmpty() ? entry.name() : directory + "/" + entry.name();
            if (entry.kind() == Kind.DIRECTORY) {
                compare(path);
                continue;
            }
            byte[] expected = Files.readAllBytes(plain.resolve(path));
            assertThat(larder.stat(path).sizeBytes()).as(path).isEqualTo(expected.length);
            seenTimes.put(path, larder.stat(path).mtimeNanos());
            try (LarderFile file = larder.open(path)) {
                ByteBuffer ours = ByteBuffer.allocate(expected.length + 1);
                file.read(ours, 0);
                assertThat(ours.flip().mismatch(ByteBuffer.wrap(expected)))
                        .as("first difference in " + path)
                        .isEqualTo(-1);
            }
        }
    }

    private void compareOrigin() throws IOException {
        List<String> expected;
        try (Stream<Path> files = Files.walk(plain)) {
            expected = files.filter(Files::isRegularFile)
                    .map(file -> plain.relativize(file).toString())
                    .sorted()
                    .toList();
        }
        assertThat(origin.files("")).isEqualTo(expected);
        for (String path : expected) {
            assertThat(Arrays.mismatch(origin.get(path), Files.readAllBytes(plain.resolve(path))))
                    .as("first difference at the origin in " + path)
                    .isEqualTo(-1);
        }
    }

    private String file() {
        return PARENTS.get(random.nextInt(PARENTS.size())) + "f" + random.nextInt(3);
    }

    /** Often at or next to the edge of a block or a chunk. */
    private long position() {
        return switch (random.nextInt(4)) {
            case 0 -> random.nextInt(3) * (long) MIB;
            case 1 -> Math.max(0, random.nextInt(130) * 16384L + random.nextInt(3) - 1);
            case 2 -> random.nextInt(50_000);
            default -> random.nextInt(2 * MIB);
        };
    }

    private ByteBuffer buffer(int length) {
        return random.nextBoolean() ? ByteBuffer.allocateDirect(length) : ByteBuffer.allocate(length);
    }

    private void note(String step) {
        history.addLast(step);
        if (history.size() > 25) {
            history.removeFirst();
        }
    }

    private void close(Open file) throws IOException {
        note("close " + open.indexOf(file));
        open.remove(file);
        file.plain().close();
        file.ours().close();
    }

    private void closeFiles() throws IOException {
        while (!open.isEmpty()) {
            close(open.get(0));
        }
    }

    @Override
    public void close() throws IOException {
        larder.close();
    }
}
