package org.larderfs.faults;

import static org.larderfs.faults.Bytes.MIB;

import java.io.IOException;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.larderfs.model.Range;
import org.larderfs.servers.TestOrigin;

/** A few objects, and the reads that leave blocks, journals and vector blobs of them in a cache. */
final class Stock {
    private static final Map<String, Integer> STREAMED =
            new TreeMap<>(Map.of("large", MIB + 300_001, "small", 5000, "twin", 5000));
    private static final List<String> SCATTERED = List.of("scattered1", "scattered2");
    private static final List<Range> SINGLES =
            List.of(new Range(2 * MIB + 5, 3000), new Range(70_000, 40_000), new Range(MIB - 100, 200));
    private static final List<Range> VECTOR = List.of(new Range(MIB + 500_000, 9000), new Range(300_000, 100));

    private Stock() {}

    static void putAt(TestOrigin origin) throws IOException {
        for (String path : STREAMED.keySet()) {
            origin.put(path, Bytes.of(path.hashCode(), STREAMED.get(path)));
        }
        for (String path : SCATTERED) {
            origin.put(path, Bytes.of(path.hashCode(), 3 * MIB));
        }
    }

    static void verify(Access access) throws IOException {
        for (String path : STREAMED.keySet()) {
            Bytes.assertSame(path, access.readAll(path), Bytes.of(path.hashCode(), STREAMED.get(path)));
        }
        for (String path : SCATTERED) {
            try (Access.Handle file = access.open(path, false)) {
                for (Range range : SINGLES) {
                    verify(path, range, file.read(range.offset(), (int) range.length()));
                }
                Iterator<byte[]> parts = file.read(VECTOR).iterator();
                VECTOR.forEach(range -> verify(path, range, parts.next()));
            }
        }
    }

    private static void verify(String path, Range range, byte[] found) {
        Bytes.assertSame(path + " " + range, found, Bytes.of(path.hashCode(), range.offset(), (int) range.length()));
    }
}
