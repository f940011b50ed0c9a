package org.larderfs.daemon.fuse;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.larderfs.daemon.fuse.FileOperations.OpenMode;
import org.larderfs.daemon.fuse.TreeFixture.Listed;
import ru.serce.jnrfuse.ErrorCodes;

/** What one daemon leaves for the next, without a mount. */
class SavedStateTest {
    private TreeFixture kernel;

    @BeforeEach
    void start(@TempDir Path home) throws IOException {
        kernel = new TreeFixture(home);
    }

    @AfterEach
    void stop() throws IOException {
        kernel.close();
    }

    @Test
    void anotherProcessReadsTheLastValueOfEachKeyThroughManyCompactions() throws IOException {
        StateLog log = StateLog.create(new byte[] {7});
        Map<Long, byte[]> model = new HashMap<>();
        Random random = new Random(1);
        for (int i = 1; i <= 40_000; i++) {
            long key = random.nextInt(300);
            byte[] value = random.nextInt(4) == 0 ? null : new byte[random.nextInt(600)];
            if (value != null) {
                random.nextBytes(value);
            }
            log.put(key, value);
            model.compute(key, (same, before) -> value);
            if (i % 4000 == 0) {
                log = StateLog.open(log.descriptor());
                assertThat(log.load()).containsExactlyInAnyOrderEntriesOf(model);
            }
        }
        assertThat(log.preamble()).containsExactly(7);
    }

    @Test
    void recordsThatBelongTogetherAppearTogether() throws IOException {
        StateLog log = StateLog.create(new byte[0]);
        StateLog next = StateLog.open(log.descriptor());
        log.together(() -> {
            log.put(1, new byte[1]);
            assertThat(next.load()).isEmpty();
            log.put(2, new byte[1]);
        });
        assertThat(next.load()).containsOnlyKeys(1L, 2L);
    }

    @Test
    void aStateOfAnotherFormatIsRefused() throws IOException {
        int descriptor = StateLog.create(new byte[0]).descriptor();
        byte[] header = {'L', 'A', 'R', 'D', 'E', 'R', 'S', 'T', StateLog.FORMAT + 1, 0, 0, 0};
        LibC.CALLS.write(descriptor, header, header.length);
        assertThatThrownBy(() -> StateLog.open(descriptor)).hasMessageContaining("has format 2");
    }

    @Test
    void aHandoverKeepsUnsyncedWritesDeletedFilesAndListings() throws IOException {
        kernel.put("d/a", "a");
        kernel.put("d/b", "b");
        long directory = kernel.node("d").id();
        long listing =
                kernel.tree.directories().open(kernel.nextHandle(), directory).handle();
        List<Listed> start = kernel.list(directory, listing, 0, 3);
        kernel.tree.changes().delete(kernel.name("d/a"));
        long named = kernel.create("named", "unsynced").id();
        long deleted = kernel.create("deleted", "scratch").id();
        kernel.tree.changes().delete(kernel.name("deleted"));

        kernel.restart(true);
        kernel.restartAfterAFailedSuccessor();
        kernel.write(named, "UN");
        kernel.write(deleted, "S");
        assertThat(kernel.read(named) + kernel.read(deleted)).isEqualTo("UNsyncedScratch");
        assertThat(kernel.list(directory, listing, start.get(2).next(), 9))
                .extracting(Listed::name)
                .containsExactly("b");
    }

    @Test
    void afterACrashOnlyDescriptorsWithUnsyncedWritesFailAndTheyStaySo() throws IOException {
        long synced = kernel.create("synced", "safe").id();
        kernel.tree.files().sync(synced);
        long unsynced = kernel.create("unsynced", "lost").id();

        for (boolean handOver : new boolean[] {false, true}) {
            kernel.restart(handOver);
            assertThat(kernel.read(synced)).isEqualTo("safe");
            assertThat(List.of(
                            catchThrowable(() -> kernel.read(unsynced)),
                            catchThrowable(() -> kernel.write(unsynced, "more")),
                            catchThrowable(() -> kernel.tree.files().sync(unsynced)),
                            catchThrowable(() -> kernel.tree.files().flush(unsynced))))
                    .extracting(Refusal::errnoOf)
                    .containsOnly(ErrorCodes.EIO());
        }
    }

    @Test
    void aReaderKeepsItsVersionOrGetsEstale() throws IOException {
        kernel.put("cached", "old");
        kernel.put("unread", "old");
        long cached = kernel.open(kernel.node("cached"), OpenMode.READ);
        kernel.read(cached);
        long unread = kernel.open(kernel.node("unread"), OpenMode.READ);
        kernel.put("cached", "new");
        kernel.put("unread", "new");

        kernel.restart(false);
        assertThat(Refusal.errnoOf(catchThrowable(() -> kernel.read(unread)))).isEqualTo(ErrorCodes.ESTALE());
        assertThat(kernel.read(cached)).isEqualTo("old");
        assertThat(kernel.read(kernel.open(kernel.node("cached"), OpenMode.READ)))
                .isEqualTo("new");
    }

    @Test
    void aChangeThatReachedTheOriginBeforeTheCrashIsNotMadeAgain() throws IOException {
        for (String name : List.of("moved", "waiting", "replaced", "kept")) {
            kernel.put(name, name);
            kernel.node(name);
        }
        long moved = kernel.node("moved").id();
        assertThat(kernel.tree.repeats().begin(10)).isFalse();
        Files.move(kernel.origin("moved"), kernel.origin("there"));
        kernel.put("replaced", "another writer's file, made after our deletion");

        kernel.restart(false);
        Repeats repeats = kernel.tree.repeats();
        assertThat(repeats.begin(10)).isTrue();
        assertThat(repeats.begin(12)).isFalse();
        assertThat(repeats.finishRename(kernel.name("moved"), kernel.name("there")))
                .isTrue();
        assertThat(kernel.tree.names().getAttributes(moved).deleted()).isFalse();
        assertThat(repeats.finishRename(kernel.name("waiting"), kernel.name("kept")))
                .isFalse();
        assertThat(repeats.finishRemoval(kernel.name("replaced"))).isTrue();
        assertThat(repeats.finishRemoval(kernel.name("kept"))).isFalse();
        assertThat(repeats.isMade(kernel.name("there"))).isTrue();
        assertThat(repeats.isMade(kernel.name("nowhere"))).isFalse();
    }
}
