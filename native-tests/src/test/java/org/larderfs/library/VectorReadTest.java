package org.larderfs.library;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;
import static org.larderfs.origin.OriginCalls.assertFails;
import static org.larderfs.origin.OriginCalls.random;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.larderfs.LarderFile;
import org.larderfs.internal.util.Hashes;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;
import org.larderfs.mount.Result;
import org.larderfs.servers.MockServer.Fault;
import org.larderfs.servers.Nginx;
import org.larderfs.servers.Xrootd;
import org.larderfs.stats.Status;

class VectorReadTest extends LibraryFixture {
    private static final List<Range> TWO = List.of(new Range(0, 100), new Range(4096, 200));
    private static final List<Range> MANY = Client.scattered(300, 2000, CONTENT.length);

    @Test
    void aVectorLeavesABlobAndJournalRecordsAndIsCounted() throws IOException {
        Client client = open(server.settings());
        client.readv("f", CONTENT, TWO);
        client.readv("f", CONTENT, TWO);
        client.readv("f", CONTENT, List.of(new Range(4100, 100)));
        client.read("f", CONTENT, new Range(10, 50));

        assertThat(blobOfTwo(client)).hasBinaryContent(Client.joined(CONTENT, TWO));
        Status.Reads reads = client.larder.status().reads();
        assertThat(List.of(reads.readOps(), reads.readvOps(), reads.readvChunks()))
                .containsExactly(1L, 3L, 5L);
        assertThat(List.of(reads.remoteBytesReadv(), reads.cachedBytesReadv(), reads.cachedBytesRead()))
                .containsExactly(300L, 400L, 50L);
        assertThat(client.fetchedBytes()).isEqualTo(300);
    }

    @ParameterizedTest
    @CsvSource({"true,true", "true,false", "false,true", "false,false"})
    void eachCacheCanBeSwitchedOffAndARepeatStillHits(boolean journal, boolean blobs) throws IOException {
        Client client = open(server.settings().journal(journal).vectorCache(blobs));
        client.readv("f", CONTENT, TWO);
        client.sync();
        assertThat(client.fetchedBytes()).isEqualTo(journal || blobs ? 300 : MIB);
        client.restart(() -> {});

        client.readv("f", CONTENT, TWO);

        assertThat(client.fetchedBytes()).isZero();
        assertThat(Files.exists(objectDirectory(client, "f").resolve("journal")))
                .isEqualTo(journal);
        assertThat(Files.exists(blobOfTwo(client))).isEqualTo(blobs);
    }

    @Test
    void rangesMayOverlapRepeatBeEmptyOrHugeAndOnlyWhatIsLackedIsFetched() throws IOException {
        Client client = open(server.settings());
        client.read("f", CONTENT, new Range(2 * MIB, MIB), new Range(500, 100));
        client.sync();
        List<Range> odd = List.of(
                new Range(3 * MIB - 10, 30),
                new Range(400, 300),
                new Range(7, 0),
                new Range(450, 300),
                new Range(400, 300));

        client.readv("f", CONTENT, odd);
        assertThat(client.fetchedBytes()).isEqualTo(MIB + 100 + 20 + 250);
        client.readv("f", CONTENT, List.of());
        client.readv("f", CONTENT, List.of(new Range(CONTENT.length - 1, 1), new Range(0, CONTENT.length)));

        assertThat(client.fetchedBytes()).isEqualTo(CONTENT.length);
    }

    @Test
    void aBadRequestIsRefusedAndMovesNothing() throws IOException {
        ByteBuffer buffer = ByteBuffer.allocate(250);
        try (LarderFile file = open(server.settings()).larder.open("f")) {
            assertFails(Reason.INVALID, () -> file.readv(TWO, buffer)).contains("no room");
            assertFails(Reason.INVALID, () -> file.readv(List.of(new Range(CONTENT.length, 1)), buffer))
                    .contains("past the end");
        }
        assertThat(buffer.position()).isZero();
    }

    @Test
    void aBlobServesOnlyItsOwnVersion() throws IOException {
        Client client = open(server.settings().ttl(Duration.ZERO).journal(false));
        client.readv("f", CONTENT, TWO);
        byte[] changed = random(CONTENT.length, 2);
        try (LarderFile old = client.larder.open("f")) {
            server.put("f", changed);
            assertFails(Reason.STALE, () -> old.readv(MANY, ByteBuffer.allocate(MIB)));
            client.readv("f", changed, TWO);
        }

        assertThat(blobOfTwo(client)).hasBinaryContent(Client.joined(changed, TWO));
        await().untilAsserted(() -> assertThat(client.usedBytes()).isEqualTo(8192));
    }

    @Test
    void aDamagedBlobIsAMiss() throws IOException {
        Client client = open(server.settings().journal(false));
        client.readv("f", CONTENT, TWO);
        Client.flip(blobOfTwo(client), 299);

        client.readv("f", CONTENT, TWO);

        assertThat(client.larder.status().reads().damaged()).isEqualTo(1);
        assertThat(blobOfTwo(client)).hasBinaryContent(Client.joined(CONTENT, TWO));
    }

    @Test
    void blobsAreEvictedWithinTheLimitAndOneOfJCacheIsNeitherBelievedNorTouched() throws IOException {
        Client client = open(server.settings().journal(false).cacheSizeBytes(4 * MIB));
        Files.createDirectories(objectDirectory(client, "f"));
        client.restart(() -> Files.write(blobOfTwo(client), new byte[300]));

        client.readv("f", CONTENT, TWO);
        for (int i = 0; i < 12; i++) {
            client.readv("f", CONTENT, List.of(new Range(i * MIB, 800_000)));
            assertThat(client.objectBytesOnDisk()).isLessThanOrEqualTo(4 * MIB);
        }
        client.restart(() -> {});

        assertThat(client.usedBytes()).isBetween(2L * MIB, 4L * MIB);
        assertThat(blobOfTwo(client)).hasBinaryContent(new byte[300]);
    }

    @Test
    void aBlobThatACrashLeftWithoutARecordIsDeleted() throws IOException {
        Client client = open(server.settings());
        client.readv("f", CONTENT, TWO);
        Client other = open(server.settings());

        other.restart(() -> Result.of(new ProcessBuilder(
                        "cp", "-r", objectDirectory(client, "f").toString(), other.directory.toString()))
                .ok());

        assertThat(objectDirectory(other, "f")).doesNotExist();
    }

    @ParameterizedTest
    @CsvSource({"'',3", "max_ranges 1;,303"})
    void nginxGetsFewRequestsOrSingleOnesIfItRefuses(String directives, int requestsMax) throws IOException {
        try (Nginx nginx = Nginx.start("http", directives)) {
            nginx.put("f", CONTENT);
            Client client = open(nginx.settings());
            client.larder.stat("f");
            long before = client.larder.status().origin().requests();

            client.readv("f", CONTENT, MANY);

            assertThat(client.larder.status().origin().requests() - before)
                    .isBetween(requestsMax - 2L, (long) requestsMax);
            assertThat(client.fetchedBytes()).isEqualTo(Range.total(MANY));
        }
    }

    @Test
    void xrootdGetsOneVector() throws IOException {
        try (Xrootd xrootd = Xrootd.start()) {
            xrootd.put("f", CONTENT);
            try (Client client = open(xrootd.settings())) {
                client.larder.stat("f");
                xrootd.resetTraffic();

                client.readv("f", CONTENT, MANY);

                assertThat(xrootd.traffic().requests()).isBetween(1L, 10L);
                assertThat(client.fetchedBytes()).isEqualTo(Range.total(MANY));
            }
        }
    }

    @Test
    void aServerThatIgnoresRangesSendsTheFileOnce() throws IOException {
        server.fault(Fault.IGNORE_RANGE);
        Client client = open(server.settings());

        client.readv("f", CONTENT, MANY);
        assertThat(client.replay("f", MANY)).isEmpty();

        assertThat(client.fetchedBytes()).isLessThanOrEqualTo(CONTENT.length + MIB);
    }

    private Path blobOfTwo(Client client) {
        byte[] request = ByteBuffer.allocate(32)
                .order(ByteOrder.LITTLE_ENDIAN)
                .putLong(0)
                .putLong(100)
                .putLong(4096)
                .putLong(200)
                .array();
        return objectDirectory(client, "f").resolve(Hashes.sha256Hex(request));
    }
}
