package org.larderfs.internal.shared;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import java.util.Random;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import org.junit.jupiter.api.Test;
import org.larderfs.internal.util.Hashes;
import org.larderfs.model.Attributes;
import org.larderfs.model.Range;
import org.larderfs.model.Version;

class SharedEntryTest {
    private static final Attributes VERSION = Attributes.file(1 << 20, 0, Version.ofEtag("e"));

    @Test
    void theHeaderDescribesTheEntryAndNamesIt() {
        SharedEntry entry = new SharedEntry("u", VERSION, List.of(new Range(5, 3)));
        byte[] bytes = entry.encode(ByteBuffer.wrap(new byte[] {7, 8, 9}));

        String header = "4c41524445525348" + "01000000" + "0100000075" + "06000000657461673a65" + "0000100000000000"
                + "01000000" + "0500000000000000" + "0300000000000000";
        assertThat(HexFormat.of().formatHex(bytes)).matches(header + "070809[0-9a-f]{8}");
        assertThat(entry.name)
                .isEqualTo("v1/" + Hashes.sha256Hex(new byte[] {'u'}) + "/"
                        + Hashes.sha256Hex(HexFormat.of().parseHex(header)));
    }

    @Property(seed = "1", tries = 200)
    void anyPartReadsBackUnlessItIsDamagedCutOrOfAnotherVersion(@ForAll long seed) {
        Random random = new Random(seed);
        byte[] data = new byte[random.nextBoolean() ? 1 + random.nextInt(70_000) : 16384 * (1 + random.nextInt(3))];
        random.nextBytes(data);
        List<Range> ranges = List.of(new Range(0, data.length));
        SharedEntry entry = new SharedEntry("u", VERSION, ranges);
        int offset = random.nextInt(data.length);
        Range part = new Range(offset, 1 + random.nextInt(data.length - offset));
        Range where = entry.framesOf(part);
        byte[] frames =
                Arrays.copyOfRange(entry.encode(ByteBuffer.wrap(data)), (int) where.offset(), (int) where.end());
        SharedEntry other = new SharedEntry("u", VERSION.withVersion(Version.ofEtag("f")), ranges);

        assertThat(entry.decode(part, frames.clone())).isEqualTo(ByteBuffer.wrap(data, offset, (int) part.length()));
        assertThat(other.decode(part, frames.clone())).isNull();
        assertThat(entry.decode(part, Arrays.copyOf(frames, random.nextInt(frames.length))))
                .isNull();
        frames[random.nextInt(frames.length)] ^= 1;
        assertThat(entry.decode(part, frames)).isNull();
    }
}
