package org.larderfs.internal.tracking;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class StoreFaultsTest {
    /** One of these bits makes the older transaction look like the newer. */
    @Test
    void noFlippedBitInTheHeadersLosesTheLastCommit() throws IOException {
        StoreTarget target = new StoreTarget();
        int refused = 0;
        for (int page : new int[] {0, 4096}) {
            for (int at = 0; at < 152; at++) {
                for (int bit = 0; bit < (at % 8 == 0 ? 3 : 0); bit++) {
                    refused += target.accepts(ByteBuffer.allocate(3)
                                    .putChar((char) (page + at))
                                    .put((byte) (1 << bit))
                                    .array())
                            ? 0
                            : 1;
                }
            }
        }
        assertThat(refused).isPositive();
    }

    /** A full map would refuse even deletions, and a scan that held its transaction would keep the map from growing. */
    @Test
    void aSmallMapGrowsAndIsEmptiedWhileAScanIsUnderWay(@TempDir Path cache) throws IOException {
        int mapBytes = 64 << 10;
        try (Tracking tracking = Tracking.open(cache, mapBytes)) {
            tracking.put(Table.META.key("only"), new Encoder());
            tracking.sync();
            tracking.scan(Table.META, (key, value) -> {
                for (int i = 0; i < 20_000; i++) {
                    tracking.put(Table.INODES.key(i), new Encoder().putText("x".repeat(200)));
                }
                tracking.sync();
                assertThat(tracking.get(Table.INODES.key(19_999))).isNotNull();
                tracking.scan(Table.INODES, (number, unused) -> tracking.delete(Table.INODES.key(number.getLong())));
                tracking.sync();
            });
            assertThat(tracking.sizeBytes()).isGreaterThan(50L * mapBytes);
            tracking.scan(Table.INODES, (key, value) -> {
                throw new AssertionError("a record is left");
            });
        }
    }
}
