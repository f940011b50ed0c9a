package org.larderfs.library;

import static org.assertj.core.api.Assertions.assertThat;
import static org.larderfs.origin.OriginCalls.assertFails;
import static org.larderfs.origin.OriginCalls.random;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.larderfs.LarderFile;
import org.larderfs.Settings;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;

/** Files that are declared to grow. The origin's file goes through the starts of {@link #CONTENT}. */
class AppendOnlyTest extends LibraryFixture {
    /** The first page, and the part of a block at the end. */
    private static final int SAMPLES_BYTES = 4096 + 100;

    private Client openDeclared() throws IOException {
        return open(Settings.of(server.spec()).appendOnly("*.log").ttl(Duration.ZERO));
    }

    private byte[] growTo(int sizeBytes) throws IOException {
        byte[] start = Arrays.copyOf(CONTENT, sizeBytes);
        server.put("a.log", start);
        return start;
    }

    @Test
    void theCachedStartIsKeptAlsoOverARestart() throws IOException {
        Client client = openDeclared();
        client.stream("a.log", growTo(5 * MIB + 100));
        sentBytes();

        client.stream("a.log", growTo(6 * MIB + 100));
        assertThat(sentBytes()).isEqualTo(MIB + 100 + SAMPLES_BYTES);

        client.restart(() -> {});
        client.stream("a.log", growTo(6 * MIB + 300));
        assertThat(sentBytes()).isEqualTo(300 + SAMPLES_BYTES);
    }

    @Test
    void anOpenFileIsReadWhileItGrowsAndTakesOnTheSizeThatAStatFinds() throws IOException {
        Client client = openDeclared();
        growTo(3 * MIB);
        try (LarderFile file = client.larder.open("a.log")) {
            growTo(4 * MIB);
            ByteBuffer ranges = ByteBuffer.allocate(200);
            List<Range> wanted = List.of(new Range(MIB, 100), new Range(3 * MIB - 100, 100));
            file.readv(wanted, ranges);
            assertThat(ranges.array()).isEqualTo(Client.joined(CONTENT, wanted));

            client.larder.stat("a.log");
            growTo(5 * MIB);
            ByteBuffer all = ByteBuffer.allocate(5 * MIB);
            assertThat(file.read(all, 0)).isEqualTo(4 * MIB);
            assertThat(all.flip().mismatch(ByteBuffer.wrap(CONTENT, 0, 4 * MIB)))
                    .isEqualTo(-1);
            assertThat(file.isCurrent()).isTrue();
        }
    }

    @Test
    void aRotatedFileInheritsNothingAndEndsItsDescriptors() throws IOException {
        Client client = openDeclared();
        client.stream("a.log", growTo(3 * MIB));
        try (LarderFile file = client.larder.open("a.log")) {
            byte[] other = random(4 * MIB, 2);
            server.put("a.log", other);
            client.stream("a.log", other);

            assertThat(file.isCurrent()).isFalse();
            assertThat(file.attributes().sizeBytes()).isEqualTo(3 * MIB);
        }
    }

    @Test
    void aDescriptorThatIsKnownToBeOfAnotherFileGetsNoneOfTheNewOnesBytes() throws IOException {
        Client client = openDeclared();
        growTo(3 * MIB);
        try (LarderFile file = client.larder.open("a.log")) {
            file.read(ByteBuffer.allocate(100), 0);
            server.put("a.log", random(4 * MIB, 2));
            client.larder.stat("a.log");

            assertFails(Reason.STALE, () -> file.read(ByteBuffer.allocate(100), 2 * MIB));
        }
    }

    @Test
    void aShorterFileAndOneThatIsNotDeclaredAreOtherVersions() throws IOException {
        Client client = openDeclared();
        growTo(3 * MIB);
        try (LarderFile shrunk = client.larder.open("a.log");
                LarderFile undeclared = client.larder.open("f")) {
            growTo(2 * MIB);
            server.put("f", Arrays.copyOf(CONTENT, CONTENT.length + 1));

            assertFails(Reason.STALE, () -> shrunk.read(ByteBuffer.allocate(100), 0));
            assertFails(Reason.STALE, () -> undeclared.read(ByteBuffer.allocate(100), 0));
        }
    }
}
