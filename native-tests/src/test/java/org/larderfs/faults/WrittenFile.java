package org.larderfs.faults;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.util.Arrays;
import java.util.Random;
import org.larderfs.servers.TestOrigin;

/** A file that one thread changes through the cache, with what it has been promised to hold. */
final class WrittenFile {
    private static final int SIZE_MAX = Bytes.MIB + 400_000;

    final String path;
    private byte[] promised;
    private byte[] attempted;
    private int promises;

    WrittenFile(TestOrigin origin, String path) throws IOException {
        this.path = path;
        promised = Bytes.of(path.hashCode(), 700_000);
        attempted = promised;
        origin.put(path, promised);
    }

    /** Overwrites or extends a part. The promise is given when fsync or close returns. */
    void change(Access access, Random random) throws IOException {
        int offset = random.nextInt(promised.length + 1);
        int length = Math.min(SIZE_MAX - offset, 1 + random.nextInt(random.nextBoolean() ? 5000 : 500_000));
        byte[] patch = Bytes.of(random.nextLong(), length);
        attempted = Arrays.copyOf(promised, Math.max(promised.length, offset + length));
        System.arraycopy(patch, 0, attempted, offset, length);
        try (Access.Handle file = access.open(path, true)) {
            file.write(offset, patch);
            if (random.nextBoolean()) {
                file.sync();
                promised = attempted;
            }
        }
        promised = attempted;
        promises++;
    }

    /** A change that was cut off may be there in whole, in part or not at all. What is found is promised from now on. */
    void verify(Access access) throws IOException {
        byte[] found = access.readAll(path);
        assertThat(found.length).as("size of %s", path).isBetween(promised.length, attempted.length);
        for (int i = 0; i < found.length; i++) {
            if (found[i] != attempted[i] && (i >= promised.length || found[i] != promised[i])) {
                throw new AssertionError("byte " + i + " of " + path + " is not what was written");
            }
        }
        promised = found;
        attempted = found;
    }

    void verifyAt(TestOrigin origin) throws IOException {
        Bytes.assertSame(path + " at the origin", origin.get(path), promised);
    }

    int promises() {
        return promises;
    }
}
