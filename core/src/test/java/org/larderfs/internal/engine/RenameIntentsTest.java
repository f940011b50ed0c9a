package org.larderfs.internal.engine;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowable;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.larderfs.Precache;
import org.larderfs.WritableFile;
import org.larderfs.internal.overlay.UnsentChange;
import org.larderfs.model.DirectoryEntry;
import org.larderfs.model.FileRanges;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException.Reason;

/** A rename moves all that hangs on its names, or nothing, whatever happens at any of its steps. */
class RenameIntentsTest extends SteppedCacheFixture {
    private static final String LOG = "l".repeat(2 * MIB);

    private void fillDirectory() throws IOException {
        cache.putAtOrigin("d/log", LOG);
        cache.putAtOrigin("d/sub/pinned", "pinned");
        cache.start().append("d/log", "+ours");
        cache.append("d/new", "new");
        assertThat(cache.larder()
                        .precache()
                        .warm(List.of("d/sub/pinned"), Set.of(Precache.Option.PIN))
                        .await(Duration.ofDays(400))
                        .readyFiles())
                .isOne();
        cache.read("d/sub/pinned");
        cache.larder().profile(List.of(""));
    }

    private void assertAllIsUnder(String name) throws IOException {
        assertThat(cache.sync()).isEmpty();
        assertThat(cache.originFiles().keySet()).containsExactly(name + "/log", name + "/new", name + "/sub/pinned");
        assertThat(cache.originFiles().get(name + "/log"))
                .hasSize(LOG.length() + 5)
                .endsWith("+ours");
        assertThat(cache.larder().list("")).containsExactly(new DirectoryEntry(name, Kind.DIRECTORY));
        assertThat(cache.larder().precache().info(name + "/sub/pinned").pinnedFiles())
                .isOne();
        assertThat(cache.larder().profile(List.of(name + "/sub")))
                .extracting(FileRanges::path)
                .allMatch(path -> path.endsWith(name + "/sub/pinned"))
                .hasSize(1);
        assertThat(cache.larder().status().writes().conflicts()).isZero();
    }

    @ParameterizedTest
    @ValueSource(ints = {0, 1, 2, 3, 4, 5})
    void aDirectoryOutlivesAKillAtAnyStep(int steps) throws IOException {
        fillDirectory();
        cache.append("d/new", "");
        cache.faults.killAfter(steps);
        catchThrowable(() -> cache.changes().rename("d", "e"));
        cache.kill();
        cache.faults.heal();

        cache.start();
        assertAllIsUnder(steps == 0 ? "d" : "e");
    }

    @Test
    void aDescriptorOfAProvisionalVersionFollowsItsFile() throws IOException {
        cache.putAtOrigin("log", "theirs");
        cache.start().faults.provisional = true;
        try (WritableFile file = cache.open("log")) {
            cache.faults.provisional = false;
            cache.changes().rename("log", "moved");
            SteppedCache.append(file, "+ours");
        }

        assertThat(cache.sync()).isEmpty();
        assertThat(cache.originFiles()).isEqualTo(Map.of("moved", "theirs+ours"));
    }

    @ParameterizedTest
    @ValueSource(booleans = {false, true})
    void aThrottledRequestOrALostAnswerDoesNotFailTheCall(boolean takesEffect) throws IOException {
        fillDirectory();
        cache.faults.once(0, step -> step.what().equals("rename") && step.done() == takesEffect, step -> {
            throw Faults.unreachable();
        });

        cache.changes().rename("d", "e");
        assertThat(cache.faults.takeChanges()).containsExactly("rename /d");
        assertAllIsUnder("e");
    }

    @Test
    void whileTheOutcomeIsUnknownTheOldNamesServeAndNothingIsPromisedForTheNew() throws IOException {
        fillDirectory();
        cache.faults.once(0, Faults.DurableStep::done, step -> {
            cache.faults.beginOutage();
            throw Faults.unreachable();
        });
        assertFails(Reason.UNREACHABLE, () -> cache.changes().rename("d", "e"));

        assertThat(cache.read("d/new")).isEqualTo("new");
        assertFails(Reason.UNREACHABLE, () -> cache.append("e/other", "x"));
        assertThat(cache.unsent().list("e")).extracting(UnsentChange::change).containsExactly("renamed");
        assertThat(cache.sync()).anyMatch(line -> line.contains("rename from /d is not finished"));

        cache.faults.heal();
        assertAllIsUnder("e");
    }

    @Test
    void aNewDirectoryOfTheOldNameDoesNotHideThatTheRenameWasMade() throws IOException {
        fillDirectory();
        cache.faults.once(0, Faults.DurableStep::done, step -> {
            Files.createDirectory(cache.origin.resolve("d"));
            throw Faults.unreachable();
        });
        cache.changes().rename("d", "e");

        assertThat(cache.sync()).isEmpty();
        assertThat(cache.originFiles().keySet()).containsExactly("e/log", "e/new", "e/sub/pinned");
    }

    @Test
    void aRefusedRenameChangesNothing() throws IOException {
        fillDirectory();
        refuse("rename", Reason.DENIED);
        assertFails(Reason.DENIED, () -> cache.changes().rename("d", "e"));
        cache.kill();
        cache.faults.heal();

        cache.start();
        assertAllIsUnder("d");
    }

    @ParameterizedTest
    @ValueSource(ints = {1, 2, 3})
    void theUnsentChangesOfAReplacedFileDoNotComeBackAfterAKill(int steps) throws IOException {
        cache.putAtOrigin("next", "next");
        cache.putAtOrigin("f", "base");
        cache.start().append("f", "+replaced");
        cache.faults.killAfter(steps);
        catchThrowable(() -> cache.changes().rename("next", "f"));
        cache.kill();
        cache.faults.heal();

        assertThat(cache.start().read("f")).isEqualTo("next");
        assertThat(cache.sync()).isEmpty();
        assertThat(cache.originFiles()).isEqualTo(Map.of("f", "next"));
    }

    @Test
    void aWriterThatTakesTheNameAtTheLastMomentKeepsIt() throws IOException {
        cache.putAtOrigin("ours", "ours");
        cache.start().faults.once(0, step -> step.what().equals("rename"), step -> cache.putAtOrigin("f", "theirs"));
        cache.changes().rename("ours", "f");

        String keptAs =
                cache.larder().status().writes().recentConflicts().get(0).keptAs();
        assertThat(cache.originFiles()).isEqualTo(Map.of("f", "theirs", keptAs.substring(1), "ours"));
    }

    @Test
    void aReplacedFileThatWasSyncedGoesOnWorkingForItsDescriptor() throws IOException {
        cache.putAtOrigin("other", "other");
        try (WritableFile file = cache.start().open("db")) {
            SteppedCache.append(file, "head");
            file.write(ByteBuffer.wrap(new byte[] {'t'}), 2 * MIB);
            file.sync();
            cache.changes().rename("other", "db");

            assertThat(SteppedCache.read(file)).startsWith("head").endsWith("t");
        }
        cache.sync();
        assertThat(cache.faults.takeChanges()).containsExactly("rename /other");
    }
}
