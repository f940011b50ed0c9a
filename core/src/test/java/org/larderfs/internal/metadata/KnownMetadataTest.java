package org.larderfs.internal.metadata;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.Set;
import java.util.TreeSet;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.task.FakeClock;
import org.larderfs.internal.tracking.Table;
import org.larderfs.internal.tracking.Tracking;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.DirectoryEntry;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/** Missing names, guesses, renamed trees and what is stored, on a clock that moves only when a test says so. */
class KnownMetadataTest {
    private static final Duration TTL = Duration.ofMinutes(1);
    private static final Duration FOREVER = Duration.ofNanos(Long.MAX_VALUE);

    @TempDir
    Path directory;

    private final FakeClock clock = new FakeClock();
    private final MemoryTree origin = new MemoryTree();
    private final List<ObjectPath> gone = new ArrayList<>();
    private Tracking tracking;
    private RetryingOrigin remote;
    private InodeCache inodes;

    @BeforeEach
    void start() throws IOException {
        start(TTL);
    }

    private void start(Duration ttl) throws IOException {
        tracking = Tracking.openStepped(directory, () -> {});
        remote = new RetryingOrigin(origin, "memory:", Duration.ofSeconds(30), clock);
        inodes = new InodeCache(remote, tracking, ttl, true, gone::add);
    }

    @AfterEach
    void stop() throws IOException {
        remote.close();
        tracking.close();
    }

    private void restart(Duration ttl) throws IOException {
        stop();
        start(ttl);
    }

    @Test
    void aDenialIsBelievedForSomeSecondsUnlessWeLearnBetter() throws IOException {
        assertMissing("a");
        origin.add("a");
        assertMissing("a");
        assertThat(origin.requests).containsExactly("stat /a");
        clock.advance(Duration.ofNanos(InodeCache.DENIED_NANOS));
        assertThat(inodes.stat(path("a"))).isEqualTo(MemoryTree.FILE);

        for (String name : List.of("refreshed", "listed", ".created")) {
            assertMissing(name);
            origin.add(name);
        }
        inodes.refresh(path("refreshed"));
        assertThat(inodes.stat(path("refreshed"))).isEqualTo(MemoryTree.FILE);
        inodes.changed(path(".created"), MemoryTree.FILE);
        assertThat(inodes.stat(path(".created"))).isEqualTo(MemoryTree.FILE);
        inodes.list(ObjectPath.ROOT);
        assertThat(inodes.stat(path("listed"))).isEqualTo(MemoryTree.FILE);
    }

    @Test
    void aDotNameIsAskedForOnceInAListedDirectoryAndNoDenialOutlastsATtlOfZero() throws IOException {
        inodes.list(ObjectPath.ROOT);
        assertMissing(".git");
        assertMissing(".git");
        assertThat(origin.requests).containsExactly("list /", "stat /.git");

        restart(Duration.ZERO);
        assertMissing("a");
        assertThat(inodes.stat(origin.add("a"))).isEqualTo(MemoryTree.FILE);
    }

    @Test
    void aNameThatAProfileFoundMissingStaysSoForTheTtl() throws IOException {
        assertThat(inodes.statAsync(path("a"))).failsWithin(Duration.ofMinutes(1));
        clock.advance(TTL.minusSeconds(1));
        assertMissing("a");
        assertThat(origin.requests).hasSize(1);
    }

    @Test
    void severalLookupsListTheirDirectoryAndAWalkListsItsTree() throws IOException {
        for (int i = 0; i < 100; i++) {
            origin.add("top/" + i % 10 + "/sub/" + i);
        }
        origin.flat = true;
        inodes.startGuessing();

        List.of("a", "b", "c").forEach(name -> assertMissing("top/" + name));
        await().until(() -> inodes.freshListing(path("top")) != null);
        assertMissing("top/d");
        inodes.list(path("top/0"));
        inodes.list(path("top/1"));
        await().until(() -> inodes.freshListing(path("top/9")) != null);

        assertThat(inodes.stat(path("top/9/sub/99"))).isEqualTo(MemoryTree.FILE);
        assertThat(names("top/5/sub")).hasSize(10);
        assertThat(origin.requests).hasSize(7).contains("list /top", "tree /top");
    }

    @Test
    void aGuessedListingHidesNoNewFileFromAProgramThatIsNotSearching() throws IOException {
        inodes.startGuessing();
        for (String name : List.of("a", "b", "c")) {
            inodes.stat(origin.add("d/" + name));
        }
        await().until(() -> inodes.freshListing(path("d")) != null);

        assertThat(inodes.stat(origin.add("d/new"))).isEqualTo(MemoryTree.FILE);
        assertThat(names("d")).contains("new");
    }

    @Test
    void anOriginThatDeniesEvenItsRootHasDeletedNothing() throws IOException {
        ObjectPath file = origin.add("f");
        inodes.stat(file);
        clock.advance(TTL);
        origin.deniesAll = true;

        assertThat(inodes.stat(file)).isEqualTo(MemoryTree.FILE);
        assertThat(gone).isEmpty();
    }

    @Test
    void aGuessThatIsGivenUpLeavesNoPartialListing() throws IOException {
        for (int i = 0; i <= WalkPredictor.ENTRIES_MAX; i++) {
            origin.add("large/" + i);
        }
        inodes.listAhead(path("large"));
        assertThat(names("large")).hasSize(WalkPredictor.ENTRIES_MAX + 1);
    }

    @Test
    void aChangeToALargeListingWritesLittleAndOutlivesARestart() throws IOException {
        restart(FOREVER);
        Set<String> expected = new TreeSet<>();
        for (int i = 0; i < 3000; i++) {
            expected.add(origin.add("d/" + i).name());
        }
        inodes.list(path("d"));
        Random random = new Random(1);
        for (int round = 0; round < 3; round++) {
            long before = tracking.writtenBytes(Table.LISTINGS);
            for (int i = 0; i < 500; i++) {
                String name = Integer.toString(random.nextInt(6000));
                boolean added = expected.add(name) || !expected.remove(name);
                inodes.changed(path("d/" + name), added ? MemoryTree.FILE : null);
            }
            assertThat(tracking.writtenBytes(Table.LISTINGS) - before).isLessThan(500 * 120);
            restart(FOREVER);
            assertThat(names("d")).containsExactlyElementsOf(expected);
        }

        inodes.refresh(path("d/0"));
        restart(FOREVER);
        assertThat(names("d")).hasSize(3000);
    }

    @Test
    void aRenamedTreeIsKnownUnderItsNewNameButNotBelieved() throws IOException {
        origin.add("old/listed/f");
        ObjectPath unlisted = origin.add("old/unlisted/g");
        for (String listed : List.of("", "old", "old/listed")) {
            inodes.list(path(listed));
        }
        inodes.stat(unlisted);

        for (int repeats = 0; repeats < 2; repeats++) {
            inodes.movedTree(path("old"), path("new"), List.of(unlisted));
            for (String file : List.of("listed/f", "unlisted/g", "unlisted")) {
                assertThat(inodes.lastKnown(path("old/" + file))).isNull();
                assertThat(inodes.lastKnown(path("new/" + file))).isNotNull();
                assertThat(inodes.fresh(path("new/" + file))).isNull();
            }
        }

        assertThat(names("")).containsExactly("new");
        assertThat(gone).isEmpty();
        origin.down = true;
        assertThat(names("new/listed")).containsExactly("f");
    }

    @Test
    void theOldestMetadataGivesWayButNeverWhatANeededFileTakes() throws IOException {
        ObjectPath needed = origin.add("day0/deep/needed");
        inodes.stat(needed);
        MetadataTrimmer trimmer = inodes.trimmer(200_000, FOREVER, action -> action.accept(needed));
        for (int day = 0; day < 30; day++) {
            for (int i = 0; i < 300; i++) {
                origin.add("day" + day + "/" + i);
            }
            inodes.list(path("day" + day));
            clock.advance(Duration.ofHours(1));
            tracking.sync();
            trimmer.step();
        }

        restart(TTL);
        assertThat(tracking.sizeBytes()).isLessThan(600_000);
        assertThat(inodes.lastKnown(path("day29/7"))).isNotNull();
        assertThat(inodes.lastKnown(path("day0/7"))).isNull();
        assertThat(inodes.lastKnown(needed)).isNotNull();
        assertThat(inodes.lastKnown(needed.parent())).isNotNull();
        origin.down = true;
        assertThat(names("day0")).hasSize(301);
        assertThat(names("day29")).hasSize(300);
        assertThatThrownBy(() -> names("day1")).matches(e -> LarderException.is(e, Reason.UNREACHABLE));
    }

    @Test
    void metadataExpiresButNotInAnOutage() throws IOException {
        MetadataTrimmer trimmer = inodes.trimmer(1 << 30, Duration.ofDays(1), action -> {});
        ObjectPath old = origin.add("old");
        ObjectPath young = origin.add("young");
        inodes.stat(old);
        clock.advance(Duration.ofHours(20));
        inodes.stat(young);
        clock.advance(Duration.ofHours(20));

        origin.down = true;
        inodes.stat(old);
        trimmer.step();
        assertThat(inodes.lastKnown(old)).isNotNull();

        origin.down = false;
        restart(TTL);
        trimmer = inodes.trimmer(1 << 30, Duration.ofDays(1), action -> {});
        clock.advance(TTL);
        trimmer.step();
        assertThat(inodes.lastKnown(old)).isNull();
        assertThat(inodes.lastKnown(young)).isNotNull();
    }

    private void assertMissing(String name) {
        assertThatThrownBy(() -> inodes.stat(path(name))).matches(e -> LarderException.is(e, Reason.NOT_FOUND));
    }

    private List<String> names(String path) throws IOException {
        return inodes.list(path(path)).entries().stream()
                .map(DirectoryEntry::name)
                .toList();
    }

    private static ObjectPath path(String text) throws LarderException {
        return ObjectPath.of(text);
    }
}
