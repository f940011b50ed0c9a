package org.larderfs.daemon.fuse;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.assertj.core.api.ThrowableAssert.ThrowingCallable;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.larderfs.daemon.fuse.DirectoryOperations.OpenedDirectory;
import org.larderfs.daemon.fuse.FileOperations.OpenMode;
import org.larderfs.daemon.fuse.TreeFixture.Listed;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.task.Waits;
import ru.serce.jnrfuse.ErrorCodes;

/** The typed operations and their table, without a mount. */
class MountedTreeTest {
    private static final long MINUTE_NANOS = Duration.ofMinutes(1).toNanos();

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
    void numbersAreUniqueAndSurviveRenamesAndARemount() throws IOException {
        kernel.put("d/a", "a");
        long directory = kernel.node("d").number();
        long first = kernel.node("d/a").number();
        kernel.rename("d/a", "d/b");
        FileHandle again = kernel.create("d/a", "new");
        long second = again.node().number();
        kernel.tree.files().release(again.id());
        kernel.rename("d", "e");
        kernel.tree.changes().makeDirectory(kernel.name("d"), 0755, TreeFixture.ROOT_USER);
        assertThat(List.of(directory, first, second, kernel.node("d").number())).doesNotHaveDuplicates();

        kernel.remount();
        Node moved = kernel.node("e");
        assertThat(moved.number()).isEqualTo(directory);
        assertThat(kernel.list(moved.id(), 0, 0, 10))
                .extracting(Listed::number)
                .containsExactly(directory, 1L, second, first);
        kernel.tree.changes().delete(kernel.name("e/b"));
        kernel.remount();
        assertThat(kernel.node("e/a").number()).isEqualTo(second);
    }

    @Test
    void aNewVersionIsANewNodeWithANewNumberOnlyWhileTheOldIsOpen() throws IOException {
        kernel.put("log", "one");
        Node first = kernel.node("log");
        kernel.put("log", "second");
        kernel.tree.refresh("log");
        Node second = kernel.node("log");
        assertThat(second.id()).isNotEqualTo(first.id());
        assertThat(second.number()).isEqualTo(first.number());
        assertThat(errno(() -> kernel.open(first, OpenMode.READ))).isEqualTo(ErrorCodes.ESTALE());

        long handle = kernel.open(second, OpenMode.READ);
        assertThat(kernel.read(handle)).isEqualTo("second");
        kernel.put("log", "third!");
        kernel.tree.refresh("log");
        assertThat(kernel.node("log").number()).isNotEqualTo(second.number());
        assertThat(kernel.read(handle)).isEqualTo("second");
    }

    @Test
    void anUploadKeepsTheNode() throws IOException {
        FileHandle handle = kernel.create("f", "ours");
        kernel.tree.files().release(handle.id());
        assertThat(kernel.larder.sync(left -> {})).isEmpty();
        assertThat(kernel.node("f")).isSameAs(handle.node());
    }

    @Test
    void aChangeBeforeTheOpenDoesNotFailTheFirstRead() throws IOException {
        kernel.put("resized", "old");
        Node resized = kernel.node("resized");
        kernel.put("resized", "longer");
        // The kernel answers ESTALE with a lookup and a second open.
        assertThat(errno(() -> kernel.open(resized, OpenMode.READ))).isEqualTo(ErrorCodes.ESTALE());
        assertThat(kernel.read(kernel.open(kernel.node("resized"), OpenMode.READ)))
                .isEqualTo("longer");

        kernel.put("same", "old");
        long unread = kernel.open(kernel.node("same"), OpenMode.READ);
        kernel.put("same", "new");
        assertThat(kernel.read(unread)).isEqualTo("new");
    }

    @Test
    void aDescriptorThatWasToldOneSizeNeverGetsAVersionOfAnother() throws IOException {
        kernel.put("f", "old");
        long handle = kernel.open(kernel.node("f"), OpenMode.READ);
        kernel.put("f", "longer");
        assertThat(errno(() -> kernel.read(handle))).isEqualTo(ErrorCodes.ESTALE());
    }

    @Test
    void aDeletedFileCanBeOpenedAgainThroughItsNode() throws IOException {
        kernel.tree.files().release(kernel.create("f", "data").id());
        assertThat(kernel.larder.sync(left -> {})).isEmpty();
        Node node = kernel.node("f");
        long reader = kernel.open(node, OpenMode.READ);
        kernel.tree.changes().delete(kernel.name("f"));
        long second = kernel.open(node, OpenMode.READ);
        kernel.tree.files().release(reader);
        kernel.write(kernel.open(node, OpenMode.WRITE), "DA");
        assertThat(kernel.read(second)).isEqualTo("DAta");
        assertThat(kernel.tree.names().getAttributes(node.id()).deleted()).isTrue();
        assertThat(kernel.larder.sync(left -> {})).isEmpty();
        assertThat(kernel.origin("f")).doesNotExist();
    }

    @Test
    void aRenameThatMayNotReplaceLeavesBothFiles() throws IOException {
        kernel.put("a", "a");
        kernel.put("b", "b");
        Node a = kernel.node("a");
        assertThat(errno(() -> kernel.tree.changes().rename(kernel.name("a"), kernel.name("b"), false)))
                .isEqualTo(ErrorCodes.EEXIST());
        kernel.rename("a", "a");
        assertThat(kernel.node("a")).isSameAs(a);
        assertThat(kernel.origin("b")).hasContent("b");
    }

    @Test
    void aListingGoesOnWhereItWasThroughRenamesAndDeletions() throws IOException {
        for (String name : List.of("a", "b", "c", "d")) {
            kernel.put("top/dir/" + name, name);
        }
        long directory = kernel.node("top/dir").id();
        long filler =
                kernel.tree.directories().open(kernel.nextHandle(), directory).handle();
        List<Listed> start = kernel.list(directory, filler, 0, 4);
        kernel.tree.directories().release(filler);
        // This descriptor has read its start from the kernel's copy.
        OpenedDirectory reader = kernel.tree.directories().open(kernel.nextHandle(), directory);
        assertThat(reader.keepsListing()).isTrue();
        kernel.tree.changes().delete(kernel.name("top/dir/a"));
        kernel.tree.invalidations().step();
        kernel.rename("top", "moved");

        assertThat(kernel.droppedPages).containsExactly(directory);
        assertThat(kernel.list(directory, reader.handle(), start.get(3).next(), 10))
                .extracting(Listed::name)
                .containsExactly("c", "d");
        assertThat(kernel.list(directory, reader.handle(), 0, 10))
                .extracting(Listed::name)
                .containsExactly(".", "..", "b", "c", "d");
    }

    @Test
    void answersLastAsLongAsTheTtlAndARefreshTakesThemBack() throws IOException {
        kernel.put("d/f", "f");
        kernel.put("other", "o");
        kernel.node("other");
        long directory = kernel.node("d").id();
        assertThat(kernel.list(directory, 0, 0, 10).get(2).status().validNanos())
                .isBetween(50 * MINUTE_NANOS, 60 * MINUTE_NANOS);
        assertThat(((LookupResult.Absent) kernel.lookup("d/missing")).validNanos())
                .isPositive();

        kernel.tree.refresh("d");
        assertThat(kernel.expired).extracting(Name::text).containsExactlyInAnyOrder("d", "f", "missing");
        assertThat(kernel.tree
                        .directories()
                        .open(kernel.nextHandle(), directory)
                        .keepsListing())
                .isFalse();
    }

    @Test
    void theKernelHearsOfAChangeThatAListingReveals() throws IOException {
        kernel.put("changed", "old");
        kernel.put("same", "old");
        kernel.node("changed");
        kernel.node("same");
        kernel.put("changed", "newer");
        kernel.larder.list("");
        kernel.tree.invalidations().step();
        assertThat(kernel.expired).extracting(Name::text).contains("changed");
    }

    @Test
    void theKernelIsNotToldOfItsOwnDeletion() throws IOException {
        kernel.put("f", "f");
        kernel.node("f");
        kernel.busy = true;
        // The cache reports the deletion while the request is still under way.
        kernel.larder.changes().delete("f");
        kernel.tree.invalidations().step();
        kernel.tree.repeats().finishRemoval(kernel.name("f"));
        kernel.busy = false;
        kernel.tree.invalidations().step();
        assertThat(kernel.expired).isEmpty();
    }

    @Test
    void aHeldDirectoryLosesAListingThatAnotherDescriptorCached() throws IOException {
        kernel.put("d/a", "a");
        kernel.put("d/b", "b");
        long directory = kernel.node("d").id();
        long held =
                kernel.tree.directories().open(kernel.nextHandle(), directory).handle();
        long filler =
                kernel.tree.directories().open(kernel.nextHandle(), directory).handle();
        long middle = kernel.list(directory, filler, 0, 9).get(2).next();
        kernel.tree.directories().release(filler);
        kernel.put("d/0", "new");
        kernel.tree.refresh("d");
        assertThat(kernel.droppedPages).containsExactly(directory);
        assertThat(kernel.list(directory, held, middle, 9))
                .extracting(Listed::name)
                .containsExactly("b");
    }

    @Test
    void directoriesAreShedLikeFiles() throws IOException {
        List<Node> nodes = new ArrayList<>();
        for (int i = 0; i < 3 * TreeFixture.NODES_MAX; i++) {
            Files.createDirectory(kernel.origin("d" + i));
            nodes.add(kernel.node("d" + i));
        }
        Node oldest = nodes.get(0);
        Waits.until(Clock.SYSTEM, Duration.ofMinutes(1), () -> {
            kernel.tree.invalidations().step();
            return nodes.stream().filter(this::isKnown).count() < TreeFixture.NODES_MAX;
        });
        assertThatThrownBy(() -> kernel.tree.names().readLink(oldest.id())).isInstanceOf(Refusal.class);
        assertThat(nodes.stream().filter(this::isKnown)).hasSize(TreeFixture.NODES_MAX - 1);
        assertThat(kernel.node("d0").number()).isEqualTo(oldest.number());
    }

    @Test
    void theNamesOfHardLinksCountTowardsTheLimit() throws IOException {
        Path first = Files.createFile(kernel.origin("link0"));
        for (int i = 1; i < 3 * TreeFixture.NODES_MAX; i++) {
            Files.createLink(kernel.origin("link" + i), first);
        }
        Node node = kernel.node("link0");
        for (int i = 1; i < 3 * TreeFixture.NODES_MAX; i++) {
            assertThat(kernel.node("link" + i)).isSameAs(node);
        }

        assertThat(Waits.until(Clock.SYSTEM, Duration.ofSeconds(20), () -> {
                    kernel.tree.invalidations().step();
                    return !isKnown(node);
                }))
                .isTrue();
    }

    private boolean isKnown(Node node) {
        return catchThrowable(() -> kernel.tree.names().readLink(node.id())) == null;
    }

    private static int errno(ThrowingCallable call) {
        Throwable failure = catchThrowable(call);
        return failure == null ? 0 : Refusal.errnoOf(failure);
    }
}
