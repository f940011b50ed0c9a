package org.larderfs.faults;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.ByteBuffer;
import java.util.Arrays;
import org.larderfs.internal.util.Hashes;

/** Content that is a function of a seed and the offset, so that any range can be checked without being stored. */
final class Bytes {
    static final int MIB = 1 << 20;

    private Bytes() {}

    static byte[] of(long seed, int length) {
        return of(seed, 0, length);
    }

    static byte[] of(long seed, long offset, int length) {
        int skipped = (int) (offset % Long.BYTES);
        ByteBuffer words = ByteBuffer.allocate(skipped + length + Long.BYTES);
        for (long word = offset / Long.BYTES; words.remaining() >= Long.BYTES; word++) {
            words.putLong(Hashes.mix(seed, word));
        }
        return Arrays.copyOfRange(words.array(), skipped, skipped + length);
    }

    static void assertSame(String what, byte[] found, byte[] expected) {
        assertThat(Arrays.mismatch(found, expected))
                .as("first wrong byte of %s", what)
                .isEqualTo(-1);
    }
}
