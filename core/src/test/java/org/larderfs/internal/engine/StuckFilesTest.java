package org.larderfs.internal.engine;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.time.Duration;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.larderfs.LarderFile;
import org.larderfs.WritableFile;
import org.larderfs.internal.origin.TemporaryNames;
import org.larderfs.internal.overlay.UnsentChange;
import org.larderfs.model.DirectoryEntry;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;

/** A change that cannot be sent stays within reach, and there is a way out for it. */
class StuckFilesTest extends SteppedCacheFixture {
    private void strandAnAppend() throws IOException {
        cache.putAtOrigin("d/sub/log", "b".repeat(2 * MIB));
        cache.start(settings -> settings.ttl = Duration.ZERO).append("d/sub/log", "+ours");
        Files.move(cache.origin.resolve("d"), cache.origin.resolve("theirs"));
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void itCanBeReachedThoughItsDirectoryIsGoneOrAFile(boolean replacedByFile) throws IOException {
        strandAnAppend();
        if (replacedByFile) {
            cache.putAtOrigin("d", "a file");
        }
        assertThat(cache.larder().list("d/sub")).containsExactly(new DirectoryEntry("log", Kind.FILE));
        assertThat(cache.sync()).singleElement().asString().contains("larder unsent export");

        UnsentChange stuck = cache.unsent().list("").get(0);
        String directory = "";
        for (String name : stuck.path().split("/")) {
            assertThat(cache.larder().list(directory))
                    .extracting(DirectoryEntry::name)
                    .contains(name);
            directory += "/" + name;
            assertThat(cache.larder().stat(directory).kind())
                    .isEqualTo(name.startsWith("log") ? Kind.FILE : Kind.DIRECTORY);
        }
    }

    @Test
    void deletingAFileThatIsBeingChangedSparesAnotherWritersVersion() throws IOException {
        cache.putAtOrigin("f", "base");
        try (WritableFile file = cache.start().open("f")) {
            file.truncate(0);
            cache.putAtOrigin("f", "theirs");
            cache.changes().delete("f");
        }

        assertThat(cache.sync()).isEmpty();
        assertThat(cache.originFiles()).isEqualTo(Map.of("f", "theirs"));
        assertThat(cache.read("f")).isEqualTo("theirs");
    }

    @Test
    void aRenameSparesAnotherWritersFileThatOurLateDeletionHid() throws IOException {
        cache.putAtOrigin("f", "base");
        cache.start().append("f", "+ours");
        cache.append("next", "new");
        refuse("delete", Reason.UNREACHABLE);
        cache.changes().delete("f");
        cache.faults.heal();
        cache.putAtOrigin("f", "theirs");
        cache.larder().refresh("");
        cache.changes().rename("next", "f");

        assertThat(cache.sync()).isEmpty();
        assertThat(cache.originFiles()).containsEntry("f", "theirs").containsValue("new");
    }

    @Test
    void anExportHasOurBytesAndNamesTheRest() throws IOException {
        strandAnAppend();
        cache.sync();
        UnsentChange stuck = cache.unsent().list("").get(0);

        assertThat(cache.export(stuck)).hasSize(2 * MIB + 5).endsWith("\0+ours");
        assertThat(cache.unsent().export(stuck.path(), (offset, bytes) -> {})).containsExactly(new Range(0, 2 * MIB));
    }

    @Test
    void aNewFileWhoseDirectoryHasBecomeAFileIsStoredBesideThat() throws IOException {
        cache.putAtOrigin("d/theirs", "x");
        cache.start().append("d/f", "ours");
        SimulatedDisks.delete(cache.origin.resolve("d"));
        cache.putAtOrigin("d", "a file");

        assertThat(cache.sync()).isEmpty();
        String keptAs =
                cache.larder().status().writes().recentConflicts().get(0).keptAs();
        assertThat(cache.originFiles()).isEqualTo(Map.of("d", "a file", keptAs.substring(1), "ours"));
    }

    @Test
    void discardingLeavesTheOriginAsItIsAndLastsThroughAKill() throws IOException {
        cache.putAtOrigin("changed", "theirs");
        cache.putAtOrigin("deleted", "theirs");
        cache.start().append("changed", "+ours");
        cache.append("new", "ours");
        try (LarderFile reader = cache.larder().open("deleted")) {
            cache.changes().delete("deleted");
            assertThat(cache.unsent().discard(""))
                    .extracting(UnsentChange::change)
                    .containsExactly("changed", "deleted", "new");
            assertThat(SteppedCache.read(reader)).isEqualTo("theirs");
        }
        assertThat(cache.read("changed") + cache.read("deleted")).isEqualTo("theirstheirs");
        cache.kill();

        assertThat(cache.start().sync()).isEmpty();
        assertThat(cache.faults.takeChanges()).isEmpty();
        assertThat(cache.larder().status().writes().dirtyBytes()).isZero();
    }

    @Test
    void nothingIsDiscardedUnderAWriter() throws IOException {
        cache.start().append("closed", "x");
        try (WritableFile file = cache.open("open")) {
            SteppedCache.append(file, "x");
            assertFails(Reason.IN_USE, () -> cache.unsent().discard(""));
        }
        assertThat(cache.unsent().list("")).hasSize(2);
    }

    @Test
    void aRefusedDeletionFailsAndKeepsTheChanges() throws IOException {
        cache.putAtOrigin("f", "base");
        cache.start().append("f", "+ours");
        refuse("delete", Reason.DENIED);
        assertFails(Reason.DENIED, () -> cache.changes().delete("f"));
        cache.kill();

        assertThat(cache.start().sync()).isEmpty();
        assertThat(cache.originFiles()).isEqualTo(Map.of("f", "base+ours"));
    }

    @Test
    void aDeletionThatIsRefusedLaterIsGivenUpAndHidesNothing() throws IOException {
        cache.putAtOrigin("f", "base");
        LarderFile reader = cache.start().larder().open("f");
        cache.changes().delete("f");
        reader.close();
        refuse("delete", Reason.DENIED);

        assertThat(cache.sync()).singleElement().asString().contains("given up");
        assertThat(cache.read("f")).isEqualTo("base");
        cache.faults.heal();
        assertThat(cache.sync()).isEmpty();
        assertThat(cache.originFiles()).containsKey("f");
    }

    @Test
    void aNameThatMountsWouldHideIsRefused() throws IOException {
        cache.start();
        assertFails(Reason.INVALID, () -> cache.append(TemporaryNames.forUpload(), "x"));
    }
}
