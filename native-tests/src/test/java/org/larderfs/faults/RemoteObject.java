package org.larderfs.faults;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.TimeUnit;
import java.util.function.Predicate;
import org.larderfs.internal.util.Hashes;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;
import org.larderfs.servers.TestOrigin;

/** An object that only the origin changes, with the history that says which versions a descriptor may show. */
final class RemoteObject {
    /** Validation gets 2 s, and then what is cached is served: the limit of promise 2, which a busy machine can meet. */
    private static final long SLOW_OPEN_NANOS = TimeUnit.MILLISECONDS.toNanos(1900);

    /** How long a replaced version may still be opened with a TTL of zero. */
    private static final long LAG_NANOS = TimeUnit.SECONDS.toNanos(1);

    private static volatile long excusedUntilNanos = System.nanoTime();

    private static final class Version {
        final long seed;
        final int size;
        volatile Long replacedNanos;

        Version(long seed, int size) {
            this.seed = seed;
            this.size = size;
        }

        boolean has(long offset, int asked, byte[] found) {
            return Arrays.equals(found, Bytes.of(seed, offset, (int) Math.max(0, Math.min(asked, size - offset))));
        }
    }

    final String path;
    private final TestOrigin origin;
    private final int baseSize;
    private final List<Version> versions = new CopyOnWriteArrayList<>();

    RemoteObject(TestOrigin origin, String path, int size) throws IOException {
        this.origin = origin;
        this.path = path;
        this.baseSize = size;
        replace(new Random(path.hashCode()));
    }

    /** Half of all changes keep the size. */
    synchronized void replace(Random random) throws IOException {
        Version old = versions.isEmpty() ? null : versions.get(versions.size() - 1);
        int size = old == null ? baseSize : random.nextBoolean() ? old.size : baseSize + random.nextInt(baseSize / 4);
        Version next = new Version(Hashes.mix(path.hashCode(), versions.size()), size);
        versions.add(next);
        origin.put(path, Bytes.of(next.seed, size));
        if (old != null) {
            old.replacedNanos = System.nanoTime();
        }
    }

    /** Opens the object and reads it in one of several ways. */
    void visit(Access access, Random random) throws IOException {
        long start = System.nanoTime();
        Predicate<Version> recent =
                version -> version.replacedNanos == null || version.replacedNanos - start > -LAG_NANOS;
        List<Version> possible = new ArrayList<>();
        try (Access.Handle file = access.open(path, false)) {
            if (System.nanoTime() - start > SLOW_OPEN_NANOS) {
                excusedUntilNanos = System.nanoTime() + 3 * SLOW_OPEN_NANOS;
            }
            long size = file.size();
            boolean excused = excusedUntilNanos - start > 0;
            versions.stream()
                    .filter(version -> version.size == size && (excused || recent.test(version)))
                    .forEach(possible::add);
            assertThat(possible)
                    .as("recent versions of %s with %d bytes", path, size)
                    .isNotEmpty();
            read(file, possible, random);
        } catch (IOException e) {
            // The kernel does not pass every cause on.
            boolean stale = !(e instanceof LarderException known) || known.reason() == Reason.STALE;
            Version newest = versions.get(versions.size() - 1);
            if (!stale
                    || (possible.isEmpty() ? versions.stream().filter(recent) : possible.stream())
                            .allMatch(newest::equals)) {
                throw e;
            }
        }
    }

    private void read(Access.Handle file, List<Version> possible, Random random) throws IOException {
        int size = possible.get(0).size;
        int way = random.nextInt(4);
        if (way == 0) {
            int end = random.nextBoolean() ? size + 1 : random.nextInt(size);
            for (int at = 0; at < end; at += 128 << 10) {
                narrow(possible, at, 128 << 10, file.read(at, 128 << 10));
            }
            return;
        }
        // Few patterns, so that journals and blobs get hits too.
        Random pattern = new Random(random.nextInt(4));
        List<Range> ranges = new ArrayList<>();
        for (int i = 0; i < 5; i++) {
            int offset = pattern.nextInt(size);
            ranges.add(new Range(offset, Math.min(size - offset, 1 + pattern.nextInt(40_000))));
        }
        List<byte[]> vector = way == 1 ? file.read(ranges) : null;
        for (int i = 0; i < ranges.size(); i++) {
            Range range = ranges.get(i);
            int length = (int) range.length();
            narrow(possible, range.offset(), length, way == 1 ? vector.get(i) : file.read(range.offset(), length));
        }
    }

    private void narrow(List<Version> possible, long offset, int asked, byte[] found) {
        possible.removeIf(version -> !version.has(offset, asked, found));
        assertThat(possible)
                .as("versions of %s that agree with all reads, the last of %d at %d", path, asked, offset)
                .isNotEmpty();
    }

    /** For a moment at which no older version may be opened any more. */
    void verify(Access access) throws IOException {
        Version newest = versions.get(versions.size() - 1);
        Bytes.assertSame(path, access.readAll(path), Bytes.of(newest.seed, newest.size));
    }
}
