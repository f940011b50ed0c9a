package org.larderfs.library;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.larderfs.Larder;
import org.larderfs.LarderFile;
import org.larderfs.Settings;
import org.larderfs.model.LarderException;
import org.larderfs.mount.Result;
import org.larderfs.servers.DirectoryTestOrigin;
import org.larderfs.servers.MockServer;

/** The library with the exclusion that docs/library.md gives. */
class WithoutAwsTest {
    @TempDir
    Path home;

    /** Reads from each origin through a shared tier, and then asks for S3 as the origin and as the shared tier. */
    public static final class Program {
        public static void main(String[] origins) throws IOException {
            for (String origin : origins) {
                read(Settings.of(origin).sharedTier("shared"));
            }
            read(Settings.of("s3://bucket"));
            read(Settings.of(origins[0]).sharedTier("s3://bucket"));
        }

        private static void read(Settings settings) throws IOException {
            try (Larder larder = Larder.open(settings.cacheDir(Files.createTempDirectory(Path.of("."), "cache")));
                    LarderFile file = larder.open("f")) {
                System.out.println("read " + file.read(ByteBuffer.allocate(99), 0));
            } catch (LarderException e) {
                System.out.println(e.reason() + " " + e.getMessage());
            }
        }
    }

    @Test
    void otherOriginsWorkAndS3NamesWhatIsMissing() throws IOException {
        List<String> all = List.of(System.getProperty("java.class.path").split(":"));
        List<String> kept = all.stream()
                .filter(jar -> !jar.matches(".*/(software/amazon|reactive-streams|logback-classic)/.*"))
                // The daemon's jar is no part of the library, and its manifest would bring the SDK back.
                .filter(jar -> !jar.endsWith("/larder.jar"))
                .toList();
        assertThat(all.size() - kept.size()).isGreaterThan(30);
        Files.createDirectory(home.resolve("shared"));

        try (DirectoryTestOrigin directory = new DirectoryTestOrigin();
                MockServer web = MockServer.start("http");
                MockServer dav = MockServer.start("dav")) {
            directory.put("f", new byte[5]);
            web.put("f", new byte[6]);
            dav.put("f", new byte[7]);
            ProcessBuilder program = new ProcessBuilder(
                    Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                    "-XX:TieredStopAtLevel=1",
                    "--add-opens=java.base/java.nio=ALL-UNNAMED",
                    "--add-opens=java.base/sun.nio.ch=ALL-UNNAMED",
                    "--class-path=" + String.join(":", kept),
                    Program.class.getName(),
                    directory.spec(),
                    web.spec(),
                    dav.spec());

            String refusal = "BAD_SETTINGS s3:// needs the AWS SDK, which this program lacks; do not exclude"
                    + " software.amazon.awssdk from larder-core";
            assertThat(Result.of(program.directory(home.toFile())).ok().lines())
                    .containsExactly("read 5", "read 6", "read 7", refusal, refusal);
        }
    }
}
