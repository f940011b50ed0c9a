package org.larderfs.internal.tracking;

import java.util.Arrays;
import java.util.HashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/** Changes that reach the disk together or not at all. */
public final class Batch {
    /** Stands for a deletion, by identity. */
    static final byte[] DELETED = new byte[0];

    /** A key with the equality of its bytes. */
    static final class Key implements Comparable<Key> {
        final byte[] bytes;

        Key(byte[] bytes) {
            this.bytes = bytes;
        }

        @Override
        public boolean equals(@Nullable Object other) {
            return other instanceof Key key && Arrays.equals(bytes, key.bytes);
        }

        @Override
        public int hashCode() {
            long hash = 0;
            for (byte b : bytes) {
                hash = hash * 0x100000001B3L + b;
            }
            return Long.hashCode(hash);
        }

        @Override
        public int compareTo(Key other) {
            return Arrays.compareUnsigned(bytes, other.bytes);
        }
    }

    final Map<Key, byte[]> changes = new HashMap<>();

    public Batch put(byte[] key, Encoder value) {
        changes.put(new Key(key), value.toBytes());
        return this;
    }

    public Batch delete(byte[] key) {
        changes.put(new Key(key), DELETED);
        return this;
    }
}
