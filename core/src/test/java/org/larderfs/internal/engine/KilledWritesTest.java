package org.larderfs.internal.engine;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.larderfs.LarderFile;
import org.larderfs.WritableFile;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;

/** What a kill leaves of files that are being written, deleted or replaced. */
class KilledWritesTest extends SteppedCacheFixture {
    @Test
    void aWriteToCommittedBytesGoesToACloneThatAKillForgets() throws IOException {
        WritableFile file = cache.start().open("f");
        SteppedCache.append(file, "synced");
        file.sync();
        file.write(ByteBuffer.wrap(new byte[] {'S'}), 0);
        cache.kill();

        assertThat(cache.start().read("f")).isEqualTo("synced");
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void partsOfARewriteAreNeverPublished(boolean closedVersionIsSent) throws IOException {
        cache.start(smallest()).append("f", "closed");
        if (closedVersionIsSent) {
            cache.sync();
        }
        WritableFile file = cache.open("f");
        file.truncate(0);
        appendBlocks(file, 'n', 12);
        assertThat(cache.faults.takeChanges()).contains("send /f");
        cache.kill();

        assertThat(cache.start(smallest()).sync()).isEmpty();
        assertThat(cache.originFiles()).isEqualTo(Map.of("f", "closed"));
        assertThat(cache.origin.toFile().list()).containsExactly("f");
    }

    @Test
    void aFileInPartsComesBackAsItWasSyncedThoughLaterPartsWereSent() throws IOException {
        WritableFile file = cache.start(smallest()).open("f");
        appendBlocks(file, 's', 6);
        SteppedCache.append(file, "end");
        file.sync();
        appendBlocks(file, 'n', 6);
        cache.kill();

        assertThat(cache.start(smallest()).sync()).isEmpty();
        assertThat(cache.originFiles().get("f").equals("s".repeat(6 * MIB) + "end"))
                .as("as it was synced")
                .isTrue();
    }

    @Test
    void allPartsButTheLastHaveOneLength() throws IOException {
        List<Long> lengths = new ArrayList<>();
        cache.start(settings -> settings.cacheSizeBytes = 40L * MIB);
        cache.faults.set(step -> {
            if (step.what().equals("send") && step.done()) {
                lengths.add(((Range) step.arguments()[4]).length());
            }
        });
        try (WritableFile file = cache.open("f")) {
            appendBlocks(file, 'x', 50);
            SteppedCache.append(file, "end");
        }

        assertThat(cache.sync()).isEmpty();
        assertThat(lengths.remove(lengths.size() - 1)).isLessThanOrEqualTo(lengths.get(0));
        assertThat(lengths).hasSizeGreaterThan(5).containsOnly(lengths.get(0));
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void aFileRenamedOverAnUnsentOneReplacesItOnlyOnceItIsSynced(boolean synced) throws IOException {
        cache.start().append("f", "old");
        WritableFile file = cache.open("next");
        SteppedCache.append(file, "new");
        cache.changes().rename("next", "f");
        assertThat(cache.read("f")).isEqualTo("new");
        if (synced) {
            file.sync();
        }
        cache.kill();

        cache.start().sync();
        assertThat(cache.originFiles()).isEqualTo(Map.of("f", synced ? "new" : "old"));
        assertThat(cache.larder().status().writes().dirtyBytes()).isZero();
    }

    @ParameterizedTest
    @ValueSource(ints = {0, 1, 2, 3})
    void theDeletionOfAChangedFileHappensWholeOrNotAtAll(int steps) throws IOException {
        cache.putAtOrigin("f", "base");
        cache.start().append("f", "+ours");
        cache.faults.killAfter(steps);
        assertThatThrownBy(() -> cache.changes().delete("f")).isInstanceOf(IOException.class);
        cache.kill();

        assertThat(cache.start().sync()).isEmpty();
        assertThat(cache.originFiles()).isEqualTo(steps == 0 ? Map.of("f", "base+ours") : Map.of());
    }

    @Test
    void aDeletedFileIsKeptOverOneRestartForItsDescriptors() throws IOException {
        cache.putAtOrigin("f", "b".repeat(MIB));
        WritableFile file = cache.start().open("f");
        cache.changes().delete("f");
        SteppedCache.append(file, "+ours");
        long token = cache.nameless().keepForNextRun(file);
        cache.close();

        cache.start().step(DELAY);
        try (LarderFile resumed = cache.nameless().resume(token);
                WritableFile writable = MountSupport.of(cache.larder()).reopenForWriting(resumed)) {
            cache.nameless().dropUnresumed();
            SteppedCache.append(writable, "+more");
            assertThat(SteppedCache.read(resumed))
                    .hasSize(MIB + 10)
                    .startsWith("bb")
                    .endsWith("b+ours+more");
        }
        cache.step(DELAY);
        assertThat(cache.originFiles()).isEmpty();
        assertThat(cache.larder().status().writes().dirtyBytes()).isZero();
        cache.close();
        assertFails(Reason.STALE, () -> cache.start().nameless().resume(token));
    }

    private static void appendBlocks(WritableFile file, char letter, int count) throws IOException {
        for (int block = 0; block < count; block++) {
            SteppedCache.append(file, String.valueOf(letter).repeat(MIB));
        }
    }
}
