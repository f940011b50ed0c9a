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
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.larderfs.internal.origin.ParallelRequests;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;
import org.larderfs.mount.Result;
import org.larderfs.origin.OriginCalls;

class JournalTest extends LibraryFixture {
    private static final Range A = new Range(5 * MIB + 3, 1000);
    private static final Range B = new Range(MIB, 70_000);
    private static final Range C = new Range(3 * MIB, 10);

    private Client client;
    private Path journal;

    @BeforeEach
    void openCache() throws IOException {
        client = open(server.settings().ttl(Duration.ZERO).cacheSizeBytes(4 * MIB));
        journal = objectDirectory(client, "f").resolve("journal");
    }

    @Test
    void theFileIsJCachesByteForByteAndOutlivesARestart() throws IOException {
        client.read("f", CONTENT, A, B, C);
        assertThat(sentBytes()).isEqualTo(71_010);
        assertThat(journal).hasBinaryContent(jcache(mtime(), CONTENT, A, B, C));

        client.restart(() -> {});
        client.read("f", CONTENT, C, A, B);

        assertThat(sentBytes()).isZero();
        assertThat(client.larder.status().reads().readHitRate()).isEqualTo(100);
    }

    @Test
    void onlyGapsAreAppendedAndAdjacentRecordsServeOneRead() throws IOException {
        client.read("f", CONTENT, new Range(100, 100), new Range(300, 100), new Range(150, 200));
        assertThat(sentBytes()).isEqualTo(300);
        client.read("f", CONTENT, new Range(100, 300));
        assertThat(sentBytes()).isZero();
        client.read("f", CONTENT, new Range(50, 400));

        assertThat(journal)
                .hasBinaryContent(jcache(
                        mtime(),
                        CONTENT,
                        new Range(100, 100),
                        new Range(300, 100),
                        new Range(200, 100),
                        new Range(50, 50),
                        new Range(400, 50)));
    }

    /** Within the last record's data, at its start, and within its header. */
    @ParameterizedTest
    @ValueSource(ints = {1, 40_000, 70_000, 70_009})
    void aTornTailCostsOnlyTheTornRecord(int lostBytes) throws IOException {
        client.read("f", CONTENT, A, C, B);
        byte[] whole = Files.readAllBytes(journal);
        long used = client.usedBytes();
        client.restart(() -> Files.write(journal, Arrays.copyOf(whole, whole.length - lostBytes)));
        sentBytes();

        client.read("f", CONTENT, A, C, B);

        assertThat(sentBytes()).isEqualTo(B.length());
        assertThat(journal).hasBinaryContent(whole);
        assertThat(client.usedBytes()).isEqualTo(used);
    }

    @Test
    void aTailThatWasNeverRecordedIsNotBelieved() throws IOException {
        client.read("f", CONTENT, A);
        byte[] forged = jcache(mtime(), CONTENT, A, C);
        forged[forged.length - 1] ^= 1;
        client.restart(() -> Files.write(journal, forged));

        client.read("f", CONTENT, A, C);

        assertThat(journal).hasBinaryContent(jcache(mtime(), CONTENT, A, C));
    }

    @Test
    void aChangedVersionEmptiesTheJournal() throws IOException {
        client.read("f", CONTENT, A, B);
        byte[] changed = random(CONTENT.length, 2);
        server.put("f", changed);

        client.read("f", changed, C, A);

        assertThat(journal).hasBinaryContent(jcache(mtime(), changed, C, A));
        assertThat(client.usedBytes()).isEqualTo(8192);
    }

    @ParameterizedTest
    @ValueSource(strings = {"flipped", "deleted", "emptied", "flipped while running"})
    void damageIsAMiss(String how) throws IOException {
        client.read("f", CONTENT, A, B);
        switch (how) {
            case "flipped" -> client.restart(() -> Client.flip(journal, 50_000));
            case "deleted" -> client.restart(() -> Files.delete(journal));
            case "emptied" -> client.restart(() -> Files.write(journal, new byte[0]));
            default -> Client.flip(journal, 50_000);
        }

        client.read("f", CONTENT, B, A);

        assertThat(client.larder.status().reads().damaged()).isEqualTo(1);
        assertThat(journal).hasBinaryContent(jcache(mtime(), CONTENT, B, A));
    }

    @Test
    void aJournalOfJCacheIsAdoptedWithOverlapsAndATornTail() throws IOException {
        Range overlap = new Range(A.offset() + 500, 1000);
        byte[] theirs = jcache(mtime(), CONTENT, A, overlap, B, C);
        plant(Arrays.copyOf(theirs, theirs.length - 1));

        client.read("f", CONTENT, B, new Range(A.offset(), 1500), C);
        assertThat(sentBytes()).isEqualTo(C.length());
        client.restart(() -> {});
        client.read("f", CONTENT, A, overlap, B, C);

        assertThat(sentBytes()).isZero();
        assertThat(journal).hasBinaryContent(theirs);
        assertThat(client.usedBytes()).isGreaterThan(theirs.length);
    }

    @Test
    void aJournalOfJCacheThatIsOneSecondOffIsNotBelieved() throws IOException {
        plant(jcache(mtime() + 1, new byte[CONTENT.length], A));

        client.read("f", CONTENT, A);

        assertThat(journal).hasBinaryContent(jcache(mtime(), CONTENT, A));
    }

    @Test
    void aJournalOfOursThatLostItsRecordsIsDeletedNotAdopted() throws IOException {
        client.read("f", CONTENT, A);
        Client other = open(server.settings());
        Path orphan = objectDirectory(other, "f");
        other.restart(() -> {
            Result.of(new ProcessBuilder("cp", "-r", journal.getParent().toString(), orphan.toString()))
                    .ok();
            Client.flip(orphan.resolve("journal"), 100);
        });

        assertThat(orphan).doesNotExist();
        other.read("f", CONTENT, A);
    }

    @Test
    void journalsAreEvictedWithinTheLimitButAFileOfJCacheStays() throws IOException {
        plant(jcache(mtime(), CONTENT, B));
        client.read("f", CONTENT, B);
        byte[] content = Arrays.copyOf(CONTENT, MIB + 1);
        for (int i = 0; i < 14; i++) {
            server.put("g" + i, content);
            client.read("g" + i, content, new Range(1, 900_000), new Range(1, 900_000));
            assertThat(client.objectBytesOnDisk()).isLessThanOrEqualTo(4 * MIB);
        }

        assertThat(objectDirectory(client, "g13").resolve("journal")).exists();
        assertThat(client.larder.status().volumes().get(0).evictedBytes()).isGreaterThan(8 * MIB);
        assertThat(journal).hasBinaryContent(jcache(mtime(), CONTENT));
        client.restart(() -> {});
        // The emptied file of JCache and its directory are not ours to count.
        await().untilAsserted(() -> assertThat(client.objectBytesOnDisk())
                .isBetween(client.usedBytes() - 65536, client.usedBytes() + 8192));
    }

    @Test
    void parallelReadersOfAJournalThatOutgrowsItsVolumeGetRightBytesAndLeakNoSpace() throws IOException {
        new ParallelRequests("reader").forEach(6, 6, reader -> {
            Random random = new Random(reader);
            for (int i = 0; i < 25; i++) {
                client.readv("f", CONTENT, List.of(new Range(random.nextInt(11 * MIB), 1 + random.nextInt(150_000))));
            }
        });
        server.delete("f");
        assertFails(Reason.NOT_FOUND, () -> client.larder.stat("f"));

        await().untilAsserted(() -> assertThat(client.usedBytes()).isZero());
        assertThat(journal.getParent()).doesNotExist();
        assertThat(client.larder.status().reads().damaged()).isZero();
    }

    @Test
    void withoutJournalsAScatteredReadFillsItsBlock() throws IOException {
        Client plain = open(server.settings().journal(false));

        plain.read("f", CONTENT, A);
        plain.sync();

        assertThat(plain.fetchedBytes()).isEqualTo(MIB);
        assertThat(objectDirectory(plain, "f")).doesNotExist();
    }

    private void plant(byte[] file) throws IOException {
        client.restart(
                () -> Files.write(Files.createDirectories(journal.getParent()).resolve("journal"), file));
    }

    private long mtime() throws IOException {
        return Files.getLastModifiedTime(server.file("f")).to(TimeUnit.SECONDS);
    }

    /** A journal as JCache's documentation lays it out. */
    private static byte[] jcache(long mtimeSeconds, byte[] content, Range... records) {
        ByteBuffer file = ByteBuffer.allocate(64 + 16 * records.length + (int) Range.total(List.of(records)))
                .order(ByteOrder.LITTLE_ENDIAN);
        file.putLong(0xcafecafecafecafeL)
                .putLong(mtimeSeconds)
                .putLong(0)
                .putLong(content.length)
                .position(64);
        for (Range record : records) {
            file.putLong(record.offset()).putLong(record.length()).put(OriginCalls.slice(content, record));
        }
        return file.array();
    }
}
