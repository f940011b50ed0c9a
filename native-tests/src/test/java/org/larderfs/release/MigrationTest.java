package org.larderfs.release;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.larderfs.Larder;
import org.larderfs.OriginAccess;
import org.larderfs.Settings;
import org.larderfs.internal.engine.EngineSettings;
import org.larderfs.mount.Result;

/** The first start on a cache of format 1 that has unsent data, when things go wrong. */
class MigrationTest {
    @TempDir
    static Path home;

    @BeforeAll
    static void letTheFirstReleaseDie() throws IOException {
        sh("mkdir share disks; echo clean > share/clean");
        Release.of(Release.commits().get(0))
                .run(
                        WritingClient.class,
                        home.resolve("share").toString(),
                        home.resolve("disks").toString());
        assertThat(home.resolve("disks/fast/larder.volume")).content().startsWith("larder volume format 1");
        sh("mv disks format1");
    }

    @BeforeEach
    void restore() throws IOException {
        sh("rm -rf disks share/unsent; cp -a format1 disks");
    }

    /** The files as they are before each commit are what a kill leaves, and so is that commit with the older rest. */
    @Test
    void aKillAtAnyStepIsHarmless() throws IOException {
        AtomicInteger steps = new AtomicInteger();
        Settings settings = settings();
        EngineSettings values = OriginAccess.values(settings);
        values.stepped = true;
        values.beforeCommit = () -> sh("cp -a disks step" + steps.getAndIncrement());
        Larder.open(settings).close();
        sh("cp -a disks step" + steps.get());
        assertThat(home.resolve("disks/fast/larder.volume")).content().startsWith("larder volume format 2");
        assertThat(home.resolve("disks/fast/larder.unsent")).exists();
        assertThat(steps).hasValueGreaterThan(2);

        for (int step = 0; step < steps.get(); step++) {
            for (int tracking : new int[] {step, step + 1}) {
                sh("rm -rf disks share/unsent; cp -a step%d disks; cp -a step%d/cache/tracking disks/cache"
                        .formatted(step, tracking));
                assertSends();
            }
        }
    }

    @Test
    void anAbsentDiskIsRecognisedWithoutIds() throws IOException {
        for (String disk : new String[] {"cache", "fast"}) {
            sh("mv disks/%1$s away; mkdir disks/%1$s".formatted(disk));
            assertThatIOException().isThrownBy(() -> Larder.open(settings())).withMessageContaining("mount its disk");
            sh("rmdir disks/%1$s; mv away disks/%1$s".formatted(disk));
        }
        assertSends();
    }

    @Test
    void anUnmountedShareIsRecognisedByWhatTheCacheKnowsOfIt() throws IOException {
        sh("mv share away; mkdir share");
        try (Larder larder = Larder.open(settings().timeout(Duration.ofMillis(200)))) {
            assertThat(larder.sync(left -> {})).singleElement().asString().contains("mounted");
        } finally {
            sh("rmdir share; mv away share");
        }
        assertSends();
    }

    private static Settings settings() {
        return WritingClient.settings(home.resolve("share").toString(), home.resolve("disks"));
    }

    private static void assertSends() throws IOException {
        try (Larder larder = Larder.open(settings())) {
            assertThat(larder.sync(left -> {})).isEmpty();
        }
        assertThat(Files.readString(home.resolve("share/unsent"))).isEqualTo(WritingClient.CONTENT);
    }

    private static void sh(String script) throws IOException {
        Result.of(new ProcessBuilder("sh", "-ec", script).directory(home.toFile()))
                .ok();
    }
}
