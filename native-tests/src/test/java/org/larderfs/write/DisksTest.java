package org.larderfs.write;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;
import static org.awaitility.Awaitility.await;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.OptionalInt;
import java.util.Random;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.larderfs.Larder;
import org.larderfs.LarderFile;
import org.larderfs.Settings;
import org.larderfs.WritableFile;
import org.larderfs.model.VolumeSpec;
import org.larderfs.model.WriteMode;
import org.larderfs.mount.Requirements;
import org.larderfs.mount.Result;
import org.larderfs.servers.MockServer;

/** Disks that are absent, moved, swapped, copied or another cache's never cost unsent data. */
class DisksTest {
    private static final byte[] DATA = new byte[100_000];

    static {
        new Random(1).nextBytes(DATA);
    }

    @TempDir
    Path home;

    private MockServer origin;

    @BeforeEach
    void start() throws IOException {
        home = home.toRealPath();
        origin = MockServer.start("dav");
        origin.put("clean", DATA);
        sh("mkdir a b");
    }

    @AfterEach
    void stop() throws IOException {
        origin.close();
    }

    @Test
    void aVolumeIsNotGivenToANewCacheWhileItsOwnIsAbsent() throws IOException {
        leaveUnsent("cache", "a/v");
        sh("mv cache away; mkdir cache");

        assertRefused(writable("cache", "a/v"), home + "/a/v", home + "/cache", "mount its disk");
        assertRefused(readOnly("cache", "a/v"), home + "/a/v");

        sh("rmdir cache; mv away cache");
        assertSends("cache", "a/v");
    }

    @Test
    void anAbsentVolumeWithUnsentDataIsNamedAndNothingIsWrittenInItsPlace() throws IOException {
        leaveUnsent("cache", "a/v");
        sh("mv a away; mkdir a");

        assertRefused(writable("cache", "a/v"), home + "/a/v", "it is not there");
        assertRefused(readOnly("cache", "a/v"), home + "/a/v");

        sh("rmdir a; mv away a");
        assertSends("cache", "a/v");
    }

    @Test
    void onlyTheVolumeThatHasTheUnsentDataMustBeThere() throws IOException {
        leaveUnsent("cache", "a/v", "b/v");

        assertRefused(writable("cache", "b/v"), home + "/a/v", "not among");
        assertRefused(writable("cache"), home + "/a/v", "not among");

        assertSends("cache", "a/v");
    }

    @Test
    void volumesAndCachesAreFollowedWhenTheyMoveOrSwapPlaces() throws IOException {
        leaveUnsent("cache", "a/v", "b/v");
        sh("mv a c; mv b a; mv c b");
        assertReadsWithoutTheOrigin(readOnly("cache", "a/v", "b/v"));
        sh("mv b/v elsewhere; mv cache moved");
        assertReadsWithoutTheOrigin(readOnly("moved", "a/v", "elsewhere"));

        assertSends("moved", "a/v", "elsewhere");
    }

    @Test
    void anotherCachesVolumeIsTakenOverOnlyWhenNeitherHasUnsentDataInThatPlace() throws IOException {
        leaveUnsent("cache", "a/v");
        Larder.open(readOnly("other", "b/v")).close();
        sh("mv a c; mv b a; mv c b");

        assertRefused(readOnly("other", "b/v"), home + "/b/v", home + "/cache", "larder sync");
        assertRefused(writable("cache", "a/v"), "another volume is in its place");

        assertSends("cache", "b/v");
        try (Larder other = Larder.open(readOnly("other", "b/v"))) {
            assertThat(read(other, "clean")).isEqualTo(DATA);
        }
    }

    @Test
    void anOlderCopyOfTheVolumeOrOfTheCacheIsRefused() throws IOException {
        Larder.open(writable("cache", "a/v")).close();
        sh("cp -a cache cache.old; cp -a a/v b/v");
        leaveUnsent("cache", "a/v");

        assertRefused(writable("cache", "b/v"), "older copy");
        assertRefused(writable("cache.old", "a/v"), "older copy");

        assertSends("cache", "b/v", "a/v");
    }

    @Test
    void aCopyOfTheCacheDoesNotTakeTheOriginalsVolumeButACopyOfBothWorks() throws IOException {
        leaveUnsent("cache", "a/v");
        sh("cp -a cache copy; cp -a a/v b/v");

        assertRefused(writable("copy", "a/v"), "is a copy of", home + "/cache");

        assertSends("copy", "b/v");
    }

    @Test
    void aVolumeThatIsLostForGoodCanBeGivenUpAsTheManualSays() throws IOException {
        leaveUnsent("cache", "a/v");
        sh("rm -r a/v; mkdir a/v; touch a/v/larder.blocks");

        try (Larder larder = Larder.open(writable("cache", "a/v"))) {
            assertThat(larder.sync(left -> {})).singleElement().asString().contains("unsent", "damaged");
        }
        assertThat(origin.files("")).containsExactly("clean");
    }

    @Test
    void anAbsentVolumeWithOnlyCleanDataIsWaitedFor() throws IOException {
        try (Larder larder = Larder.open(writable("cache", "a/v"))) {
            read(larder, "clean");
        }
        sh("mv a away; mkdir a");

        try (Larder larder = Larder.open(writable("cache", "a/v").timeout(Duration.ofMillis(300)))) {
            assertThat(problem(larder)).contains(home + "/a", "mounted");
            assertThatIOException().isThrownBy(() -> write(larder, "refused"));
            sh("rmdir a; mv away a");
            await().atMost(Result.TIMEOUT).until(() -> problem(larder).isEmpty());
            origin.resetTraffic();
            assertThat(read(larder, "clean")).isEqualTo(DATA);
            assertThat(origin.traffic().bodyBytes()).isZero();
        }
    }

    @Test
    void aVolumeThatWasEmptiedIsMadeAnew() throws IOException {
        Larder.open(readOnly("cache", "a/v")).close();
        for (String emptying : new String[] {"rm a/v/*", "rm -r a/v", "mv a/v old; mkdir a/v"}) {
            sh(emptying);
            try (Larder larder = Larder.open(readOnly("cache", "a/v"))) {
                assertThat(problem(larder)).isEmpty();
            }
        }
        sh("rm -r a/v");
        leaveUnsent("cache", "a/v");
        assertSends("cache", "a/v");
    }

    @Test
    void aDiskThatIsUnmountedOrReplacedWhileInUseIsLeftAloneUntilItIsBack() throws IOException {
        Requirements.root();
        Larder.open(readOnly("other", "b")).close();
        String foreignMarker = Files.readString(home.resolve("b/larder.volume"));
        sh("mkdir disk; mount --bind disk a");
        try (Larder larder = Larder.open(writable("cache", "a"))) {
            sh("umount -l a");
            await().atMost(Result.TIMEOUT).until(() -> problem(larder).contains("no disk is mounted at " + home));
            assertThat(read(larder, "clean")).isEqualTo(DATA);
            assertThat(home.resolve("a")).isEmptyDirectory();

            sh("mount --bind b a");
            await().atMost(Result.TIMEOUT).until(() -> problem(larder).contains("another volume"));
            assertThat(home.resolve("b/larder.volume")).hasContent(foreignMarker);

            sh("umount -l a; mount --bind disk a");
            await().atMost(Result.TIMEOUT).until(() -> problem(larder).isEmpty());
        } finally {
            sh("umount -l a || true");
        }
        try (Larder larder = Larder.open(readOnly("cache", "a"))) {
            assertThat(problem(larder)).contains("no disk is mounted");
            assertThat(home.resolve("a")).isEmptyDirectory();
        }
    }

    /** The first volume has the highest quality, and so gets the data. */
    private Settings readOnly(String cache, String... volumes) {
        Settings settings = origin.settings().cacheDir(home.resolve(cache));
        for (int i = 0; i < volumes.length; i++) {
            settings.volume(new VolumeSpec(home.resolve(volumes[i]), 16 << 20, OptionalInt.of(9 - i)));
        }
        return settings;
    }

    private Settings writable(String cache, String... volumes) {
        return readOnly(cache, volumes).write(WriteMode.BACK).writeDelay(Duration.ofHours(1));
    }

    private void leaveUnsent(String cache, String... volumes) throws IOException {
        try (Larder larder = Larder.open(writable(cache, volumes))) {
            read(larder, "clean");
            write(larder, "unsent");
        }
        assertThat(origin.files("")).containsExactly("clean");
    }

    private void assertRefused(Settings settings, String... words) throws IOException {
        String files = "find . -name 'larder.[bvu]*' -exec sha256sum {} + | sort";
        String before = sh(files);
        assertThatIOException()
                .isThrownBy(() -> Larder.open(settings).close())
                .withMessageContainingAll(words)
                .withMessageNotContainingAny("delete", "remove");
        assertThat(sh(files)).isEqualTo(before);
    }

    private void assertReadsWithoutTheOrigin(Settings settings) throws IOException {
        origin.resetTraffic();
        try (Larder larder = Larder.open(settings)) {
            assertThat(read(larder, "unsent")).isEqualTo(DATA);
            assertThat(read(larder, "clean")).isEqualTo(DATA);
        }
        assertThat(origin.traffic().bodyBytes()).isZero();
    }

    private void assertSends(String cache, String... volumes) throws IOException {
        try (Larder larder = Larder.open(writable(cache, volumes))) {
            assertThat(larder.sync(left -> {})).isEmpty();
        }
        assertThat(origin.get("unsent")).isEqualTo(DATA);
    }

    private static String problem(Larder larder) {
        return larder.status().volumes().get(0).problem();
    }

    private static void write(Larder larder, String path) throws IOException {
        try (WritableFile file = larder.changes().create(path, 0644)) {
            file.write(ByteBuffer.wrap(DATA), 0);
        }
    }

    private static byte[] read(Larder larder, String path) throws IOException {
        ByteBuffer bytes = ByteBuffer.allocate(DATA.length);
        try (LarderFile file = larder.open(path)) {
            file.read(bytes, 0);
        }
        return bytes.array();
    }

    private String sh(String script) throws IOException {
        return Result.of(new ProcessBuilder("sh", "-ec", script).directory(home.toFile()))
                .ok();
    }
}
