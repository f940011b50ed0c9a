package org.larderfs.manual;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.Random;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.larderfs.servers.Nginx;
import org.larderfs.servers.S3Proxy;
import org.larderfs.servers.TestServer;
import org.larderfs.servers.Xrootd;

/** The guides' commands, taken from their pages, do what the text around them says. */
@Tag("long")
class GuidesTest {
    private static final int IMAGE_BYTES = 10_000;

    private static final String TRAIN = """
            import pathlib, random, sys
            files = list(pathlib.Path(sys.argv[1]).iterdir())
            random.Random(1).shuffle(files)
            print("read", sum(len(file.read_bytes()) for file in files))
            for checkpoint in sys.argv[2:]:
                pathlib.Path(checkpoint).write_text("weights")
            """;

    private static final String ANALYSE = """
            #!/usr/bin/env python3
            import hashlib, os, sys
            file = os.open(sys.argv[1], os.O_RDONLY)
            pieces = [os.pread(file, 3000, mib * 1048576 + 4096 * (mib * mib + 7)) for mib in (9, 2, 14, 5, 11)]
            print(hashlib.sha256(b"".join(pieces)).hexdigest())
            """;

    @TempDir
    Path home;

    @Test
    void training() throws IOException {
        try (Nginx server = Nginx.start("http");
                Guide guide = new Guide("docs/training.md", home)) {
            for (int i = 0; i < 40; i++) {
                server.put("images/" + (i < 30 ? "train/" : "val/") + i + ".jpg", new byte[IMAGE_BYTES]);
            }
            Files.createDirectory(server.file("runs"));
            guide.address("https://data.example.org/images/", server.spec() + "images/")
                    .address("davs://dav.example.org/runs/", server.spec("dav") + "runs/")
                    .program("train.py", TRAIN);

            assertThat(guide.run("Mount the data set")).contains("No check failed");
            assertThat(guide.run("Train")).contains("read 300000");
            assertThat(guide.run("Fetch ahead of the run")).contains("10 files ready and pinned");

            server.resetTraffic();
            assertThat(guide.run("Save checkpoints")).contains("read 300000");
            assertThat(server.get("runs/epoch-1.pt")).asString().isEqualTo("weights");
            assertThat(server.requests()).noneMatch(line -> line.contains("/images/"));

            server.put("images/train/new.jpg", new byte[IMAGE_BYTES]);
            server.resetTraffic();
            assertThat(guide.run("When the data set changes")).contains("read 310000");
            guide.run("Finish");
            assertThat(server.traffic().bodyBytes()).isEqualTo(IMAGE_BYTES);
            guide.assertAllHasRun();
        }
    }

    @Test
    void analysis() throws IOException {
        try (S3Proxy bucket = new S3Proxy();
                Xrootd xrootd = Xrootd.start();
                Guide guide = new Guide("docs/analysis.md", home)) {
            byte[] events = new byte[16 << 20];
            new Random(1).nextBytes(events);
            bucket.put("events.dat", events);
            xrootd.put("store/run7/events.dat", events);
            guide.address("s3://lab-data/run7", bucket.spec())
                    .address("root://xrootd.example.org//store/run7", xrootd.spec() + "store/run7")
                    .environment(bucket.environment())
                    .environment(Map.of("AWS_ENDPOINT_URL_S3", bucket.endpoint().toString()))
                    .program("analyse", ANALYSE);
            String result = guide.sh("./analyse " + xrootd.file("store/run7/events.dat"))
                    .ok();

            analyse(guide, "Mount a bucket", bucket, result);
            analyse(guide, "Or mount an XRootD directory", xrootd, result);
            guide.assertAllHasRun();
        }
    }

    private static void analyse(Guide guide, String mounting, TestServer server, String result) throws IOException {
        guide.run(mounting);
        server.resetTraffic();
        assertThat(guide.run("Run the analysis")).startsWith(result).contains("PARTIAL");
        assertThat(server.traffic().bodyBytes()).isBetween(15_000L, 500_000L);
        guide.run("Start fast on another machine");

        guide.sh("rm -r ssd").ok();
        guide.run(mounting);
        guide.sh("larder warm --profile analysis.profile run7").ok();
        server.resetTraffic();
        assertThat(guide.run("Replay the profile")).contains(result);
        assertThat(server.traffic().bodyBytes()).isZero();
        guide.sh("rm -r ssd").ok();
    }

    @Test
    void workingOffline() throws IOException {
        try (Nginx server = Nginx.start("dav");
                Guide guide = new Guide("docs/offline.md", home)) {
            server.put("team/report/draft.txt", "A draft.\n".getBytes(UTF_8));
            guide.address("davs://dav.example.org/team/", server.spec() + "team/");
            guide.run("Before you leave");

            guide.sh("larder unmount team").ok();
            server.stop();
            guide.sh("larder mount " + server.spec() + "team/ team --cache-dir .cache/team --write back --daemon")
                    .ok();
            assertThat(guide.run("Away")).startsWith("A draft.\n").contains("draft.txt", "notes.txt");

            server.resume();
            guide.run("Back again");
            assertThat(server.get("team/report/draft.txt")).asString().isEqualTo("A draft.\nChecked on the train.\n");
            assertThat(server.files("team/report")).containsExactly("draft.txt", "notes.txt");
            guide.assertAllHasRun();
        }
    }
}
