package org.larderfs.write;

import static java.nio.file.StandardOpenOption.WRITE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.larderfs.write.Writes.MIB;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.TreeMap;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Stream;
import org.larderfs.servers.TestOrigin;

/** Changes the files of one directory until a call fails, and knows the states that a crash may then leave. */
final class Scribe {
    private static final int NAMES = 5;

    private final Path directory;
    private final Random random;
    private final boolean atomicRenames;
    private final List<Map<String, ByteBuffer>> alsoPossible = new ArrayList<>();
    private Map<String, ByteBuffer> promised = Map.of();
    private volatile int steps;
    private volatile String doing = "";

    private interface Call {
        void run() throws IOException;
    }

    Scribe(Path directory, long seed, boolean atomicRenames) {
        this.directory = directory;
        this.random = new Random(seed);
        this.atomicRenames = atomicRenames;
    }

    /** The answer is the time of the first failure. */
    CompletableFuture<Long> start() {
        steps = 0;
        return CompletableFuture.supplyAsync(this::run, task -> new Thread(task).start());
    }

    boolean isUnderWay() {
        return steps >= 3;
    }

    private long run() {
        try {
            Files.createDirectories(directory);
            for (int done = 1; ; done++) {
                step();
                steps = done;
            }
        } catch (IOException e) {
            doing += ": " + e;
            return System.nanoTime();
        }
    }

    private void step() throws IOException {
        String name = "f" + random.nextInt(NAMES);
        int choice = promised.containsKey(name) ? random.nextInt(8) : 0;
        switch (choice) {
            case 0, 1 -> write(name);
            case 2 -> change("delete " + name, with(name, null), () -> Files.delete(directory.resolve(name)));
            case 3, 4 -> rename(name, "f" + random.nextInt(NAMES));
            default -> edit(name);
        }
    }

    private void write(String name) throws IOException {
        byte[] content = bytes();
        change("write " + name, with(name, content), () -> Files.write(directory.resolve(name), content));
    }

    private void rename(String from, String to) throws IOException {
        Map<String, ByteBuffer> next = with(from, null);
        next.put(to, promised.get(from));
        if (!atomicRenames) {
            alsoPossible.add(with(to, promised.get(from).array()));
        }
        change(
                "rename " + from + " to " + to,
                next,
                () -> Files.move(directory.resolve(from), directory.resolve(to), StandardCopyOption.ATOMIC_MOVE));
    }

    /** Several synced changes through one descriptor. */
    private void edit(String name) throws IOException {
        try (FileChannel file = FileChannel.open(directory.resolve(name), WRITE)) {
            for (int left = 1 + random.nextInt(4); left > 0; left--) {
                byte[] old = promised.get(name).array();
                int kept = old.length > 3 * MIB || random.nextInt(5) == 0 ? random.nextInt(old.length + 1) : old.length;
                int offset = random.nextBoolean() ? kept : random.nextInt(kept + 20_000);
                byte[] patch = bytes();
                byte[] content = Arrays.copyOf(Arrays.copyOf(old, kept), Math.max(kept, offset + patch.length));
                System.arraycopy(patch, 0, content, offset, patch.length);
                change("edit " + name, with(name, content), () -> {
                    file.truncate(kept);
                    for (ByteBuffer rest = ByteBuffer.wrap(patch); rest.hasRemaining(); ) {
                        file.write(rest, offset + rest.position());
                    }
                    file.force(false);
                });
            }
        }
    }

    private byte[] bytes() {
        return Writes.random(1 + random.nextInt(random.nextInt(4) == 0 ? 3 * MIB / 2 : 40_000), random.nextLong());
    }

    private Map<String, ByteBuffer> with(String name, byte[] content) {
        Map<String, ByteBuffer> next = new HashMap<>(promised);
        next.compute(name, (same, before) -> content == null ? null : ByteBuffer.wrap(content));
        return next;
    }

    private void change(String what, Map<String, ByteBuffer> next, Call call) throws IOException {
        doing = what;
        alsoPossible.add(next);
        call.run();
        promised = next;
        alsoPossible.clear();
    }

    /** The call that the kill cut off has happened whole or not at all, and every earlier one has. */
    void check() throws IOException {
        Map<String, ByteBuffer> found = new TreeMap<>();
        try (Stream<Path> files = Files.list(directory)) {
            for (Path file : files.toList()) {
                found.put(file.getFileName().toString(), ByteBuffer.wrap(Files.readAllBytes(file)));
            }
        }
        alsoPossible.add(promised);
        assertThat(found).as("%s", this).isIn(alsoPossible);
        promised = found;
        alsoPossible.clear();
    }

    void writeOneMore() throws IOException {
        write("last");
    }

    void checkOrigin(TestOrigin origin, String path) throws IOException {
        Map<String, ByteBuffer> found = new TreeMap<>();
        for (String name : origin.files(path)) {
            found.put(name, ByteBuffer.wrap(origin.get(path + "/" + name)));
        }
        assertThat(found).isEqualTo(promised);
    }

    @Override
    public String toString() {
        return directory.getFileName() + " at " + doing;
    }
}
