package org.larderfs.internal.journal;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.content.StorageFixture;
import org.larderfs.internal.origin.file.DirectoryOrigin;
import org.larderfs.internal.volume.Evictable;
import org.larderfs.model.Range;

/** Journals and blobs in two tiers. The tests take the copier's steps, and choose what is evicted. */
class JournalTiersTest {
    private static final int FAST = 0;
    private static final int SLOW = 1;
    private static final Range FIRST = new Range(1000, 50_000);
    private static final Range SECOND = new Range(51_000, 3000);
    private static final Range BOTH = Range.between(FIRST.offset(), SECOND.end());

    private final byte[] file = new byte[100_000];

    @TempDir
    Path home;

    private StorageFixture storage;
    private JournalCache journals;
    private VectorCache blobs;
    private CachedVersion content;

    @BeforeEach
    void open() throws IOException {
        new Random(1).nextBytes(file);
        storage = new StorageFixture(home, 8, 8);
        DirectoryOrigin origin = new DirectoryOrigin(home, storage.clock);
        journals = new JournalCache(storage.tracking, storage.tiers, storage.catalog, origin, storage.counters);
        blobs = new VectorCache(storage.tracking, storage.tiers, storage.catalog, origin, storage.counters);
        storage.catalog.register(journals);
        storage.catalog.register(blobs);
        journals.restore();
        blobs.restore();
        content = storage.open("f", file.length);
    }

    @AfterEach
    void close() throws IOException {
        content.close();
        journals.close();
        storage.close();
    }

    private ByteBuffer bytesOf(Range range) {
        return ByteBuffer.wrap(Arrays.copyOfRange(file, (int) range.offset(), (int) range.end()));
    }

    private void append(Range range) {
        journals.append(content, range.offset(), bytesOf(range));
    }

    private void assertJournalServes(Range range) {
        ByteBuffer into = ByteBuffer.allocate((int) range.length() + 7).position(7);
        assertThat(journals.gaps(content, range)).isEmpty();
        assertThat(journals.read(content, range.offset(), into, into.remaining()))
                .isTrue();
        assertThat(into).isEqualTo(bytesOf(range));
    }

    private void assertBlobServes(Range range) {
        ByteBuffer into = ByteBuffer.allocate((int) range.length());
        assertThat(blobs.read(content, List.of(range), into)).isTrue();
        assertThat(into.clear()).isEqualTo(bytesOf(range));
    }

    private void copy() {
        while (storage.tiers.copier().backlog() > 0) {
            storage.tiers.copier().step();
        }
    }

    private List<Evictable> residentsOf(int tier) {
        return storage.volume(tier).policy().residents().toList();
    }

    private List<Long> journalBytes() {
        return storage.tiers.volumes().stream()
                .map(volume -> Range.total(journals.rangesByVolume(content).getOrDefault(volume, List.of())))
                .toList();
    }

    private List<Long> blobBytes() {
        return storage.tiers.volumes().stream()
                .map(volume -> blobs.bytesByVolume(content).getOrDefault(volume, 0L))
                .toList();
    }

    @Test
    void aMissReachesEveryTierBehindTheReadAndStaysThroughARestart() throws IOException {
        append(FIRST);
        blobs.store(content, List.of(SECOND), bytesOf(SECOND));
        assertThat(journalBytes()).containsExactly(50_000L, 0L);
        assertThat(blobBytes()).containsExactly(3000L, 0L);

        copy();
        close();
        open();

        assertThat(journalBytes()).containsExactly(50_000L, 50_000L);
        assertThat(blobBytes()).containsExactly(3000L, 3000L);
        assertThat(Range.total(journals.ranges(content))).isEqualTo(50_000);
        assertThat(blobs.bytesOf(content)).isEqualTo(3000);

        storage.catalog.drop(content.id());
        assertThat(storage.tiers.volumes()).allMatch(volume -> volume.space().usedBytes() == 0);
    }

    @Test
    void whatIsEvictedMovesDownAndAHitBringsItBackUp() {
        append(FIRST);
        append(SECOND);
        blobs.store(content, List.of(SECOND), bytesOf(SECOND));

        residentsOf(FAST).forEach(Evictable::evict);
        assertThat(journalBytes()).containsExactly(0L, 53_000L);
        assertThat(blobBytes()).containsExactly(0L, 3000L);

        copy();
        assertJournalServes(SECOND);
        assertBlobServes(SECOND);
        copy();
        assertThat(journalBytes()).containsExactly(3000L, 53_000L);
        assertThat(blobBytes()).containsExactly(3000L, 3000L);
    }

    @Test
    void aRangeThatIsSplitBetweenTheTiersIsServedAndMadeWhole() {
        append(FIRST);
        copy();
        residentsOf(FAST).forEach(Evictable::discard);
        append(SECOND);
        assertThat(journalBytes()).containsExactly(3000L, 50_000L);

        assertJournalServes(BOTH);
        copy();

        assertThat(journalBytes()).containsExactly(53_000L, 53_000L);
        assertThat(journals.read(content, 0, ByteBuffer.allocate(2000), 2000)).isFalse();
    }

    @Test
    void damageInOneTierIsServedAndRepairedFromTheNext() throws IOException {
        append(FIRST);
        blobs.store(content, List.of(SECOND), bytesOf(SECOND));
        copy();
        try (Stream<Path> paths = Files.find(
                storage.volume(FAST).directory(), 2, (path, found) -> found.isRegularFile() && found.size() >= 3000)) {
            for (Path path : paths.toList()) {
                byte[] stored = Files.readAllBytes(path);
                stored[2000]++;
                Files.write(path, stored);
            }
        }

        assertJournalServes(FIRST);
        assertBlobServes(SECOND);
        copy();

        assertThat(storage.counters.snapshot().damaged()).isEqualTo(2);
        residentsOf(SLOW).forEach(Evictable::discard);
        assertJournalServes(FIRST);
        assertBlobServes(SECOND);
    }
}
