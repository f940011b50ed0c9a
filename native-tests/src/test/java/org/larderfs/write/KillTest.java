package org.larderfs.write;

import static org.assertj.core.api.Assertions.assertThat;
import static org.larderfs.Library.eventually;
import static org.larderfs.write.Writes.settle;

import java.util.List;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.larderfs.mount.Mount;
import org.larderfs.servers.TestOrigin;

/** SIGKILL at a random moment, amid writes, renames and uploads, loses nothing that was closed or synced. */
class KillTest {
    private static final int WRITERS = 3;

    @ParameterizedTest
    @CsvSource({"dir, 5, 1", "dav, 5, 2"})
    void losesNoClosedOrSyncedByte(String kind, int kills, long seed) throws Exception {
        Random random = new Random(seed);
        try (TestOrigin origin = Writes.origin(kind);
                Mount mount = Mount.of(origin, "--write=back", "--write-delay=20ms", "--cache-size=48MiB")) {
            List<Scribe> scribes = IntStream.range(0, WRITERS)
                    .mapToObj(index -> new Scribe(mount.file("d" + index), random.nextLong(), !kind.equals("s3")))
                    .toList();
            for (int kill = 0; kill < kills; kill++) {
                List<CompletableFuture<Long>> running =
                        scribes.stream().map(Scribe::start).toList();
                eventually(() -> scribes.stream().allMatch(Scribe::isUnderWay)
                        || running.stream().anyMatch(CompletableFuture::isDone));
                Thread.sleep(random.nextInt(600));
                long killedNanos = System.nanoTime();
                mount.kill();
                for (CompletableFuture<Long> failure : running) {
                    assertThat(failure.join() - killedNanos)
                            .as("a call failed before the kill: %s%n%s", scribes, mount.log())
                            .isPositive();
                }
                mount.start();
                for (Scribe scribe : scribes) {
                    scribe.check();
                }
            }
            for (Scribe scribe : scribes) {
                // The next upload into a directory removes the temporary objects that a kill left there.
                scribe.writeOneMore();
            }
            settle(mount);
            for (int index = 0; index < WRITERS; index++) {
                scribes.get(index).checkOrigin(origin, "d" + index);
            }
            assertThat(mount.log()).doesNotContain("ERROR", "someone else");
        }
    }

    @Tag("long")
    @ParameterizedTest
    @CsvSource({"dir, 40, 3", "dav, 40, 4", "s3, 20, 5"})
    void norDoAHundredKills(String kind, int kills, long seed) throws Exception {
        losesNoClosedOrSyncedByte(kind, kills, seed);
    }
}
