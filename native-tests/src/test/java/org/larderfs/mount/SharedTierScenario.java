package org.larderfs.mount;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;
import static org.larderfs.origin.OriginCalls.random;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.larderfs.daemon.control.ReplayHandler;
import org.larderfs.daemon.control.SyncHandler;
import org.larderfs.internal.origin.ParallelRequests;
import org.larderfs.model.FileRanges;
import org.larderfs.model.Range;
import org.larderfs.servers.Nginx;
import org.larderfs.servers.S3Server;

/** Machines, each a mount with a cache of its own, that share a tier. */
final class SharedTierScenario {
    private static final int FILE_BYTES = 24 << 20;

    private SharedTierScenario() {}

    static void onS3(int machines, S3Server store) throws IOException {
        run(
                machines,
                store.environment(),
                "--shared-tier",
                store.spec(),
                "--shared-tier-endpoint",
                store.endpoint().toString());
        assertThat(store.files("")).hasSize(24 + 1).allMatch(name -> name.matches("v1/[0-9a-f]{64}/[0-9a-f]{64}"));
    }

    /** The machines fill the tier at once. Then one of them loses its cache, and takes nothing from the origin. */
    static void run(int machines, Map<String, String> environment, String... options) throws IOException {
        List<Mount> mounts = new ArrayList<>();
        try (Nginx origin = Nginx.start("http")) {
            origin.put("f", random(FILE_BYTES, 1));
            origin.put("g", random(4 << 20, 2));
            ReplayHandler.ReplayArguments profile = new ReplayHandler.ReplayArguments(
                    List.of(new FileRanges(
                            "g",
                            IntStream.range(0, 100)
                                    .mapToObj(i -> new Range(i * 40_960L, 4096))
                                    .toList())),
                    List.of());
            // The long timeout keeps a busy machine from passing for a slow tier.
            String[] all = Stream.concat(Stream.of(options), Stream.of("--timeout", "5m"))
                    .toArray(String[]::new);
            for (int i = 0; i < machines; i++) {
                mounts.add(new Mount(origin, all));
                environment.forEach(mounts.get(i)::environment);
            }
            ParallelRequests workers = new ParallelRequests("machine");
            workers.forEach(machines, machines, i -> start(mounts.get(i)));
            workers.forEach(machines, machines, i -> {
                mounts.get(i).sh("cmp $O/f $M/f").ok();
                mounts.get(i).call(ReplayHandler.COMMAND, profile);
                mounts.get(i).call(SyncHandler.COMMAND, "");
            });
            Mount fresh = mounts.get(0);
            assertThat(fresh.larder("sync", "--json", "mnt").ok()).contains("\"sharedUploads\":0");
            fresh.stop();
            fresh.sh("rm -r $C").ok();
            start(fresh);
            origin.resetTraffic();

            fresh.sh("cmp $O/f $M/f").ok();
            fresh.call(ReplayHandler.COMMAND, profile);
            fresh.sh("cmp -i 40960 -n 4096 $O/g $M/g").ok();

            assertThat(origin.traffic().bodyBytes()).isLessThan(FILE_BYTES / 100);
            assertThat(fresh.status().shared().bytesRead()).isGreaterThanOrEqualTo(FILE_BYTES + 409_600);
            assertThat(fresh.status().shared().damaged()).isZero();
        } finally {
            mounts.forEach(Mount::close);
        }
    }

    private static void start(Mount mount) throws IOException {
        mount.start();
        await().atMost(Result.TIMEOUT)
                .untilAsserted(
                        () -> assertThat(mount.status().shared().problem()).isEmpty());
    }
}
