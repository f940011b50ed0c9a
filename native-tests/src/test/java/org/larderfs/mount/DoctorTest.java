package org.larderfs.mount;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.larderfs.servers.DirectoryTestOrigin;
import org.larderfs.servers.MockServer;

/** {@code larder doctor} as a user runs it. {@code DoctorChecksTest} has the kinds of origin. */
class DoctorTest {
    @Test
    void takesTheConfigurationOfARunningMountAndLeavesItsCacheAlone() throws IOException {
        try (DirectoryTestOrigin origin = new DirectoryTestOrigin();
                Mount mount = Mount.of(origin)) {
            origin.put("red\u001b[31m\nname", new byte[100_000]);
            Path config = Files.writeString(
                    mount.home().resolve("a.toml"), """
                    origin = "%s"
                    mountpoint = "%s"
                    cache-dir = "%s"
                    write = "back"
                    supervise = true
                    """.formatted(origin.spec(), mount.root(), mount.cache()));
            List<Object> before =
                    List.of(Files.getLastModifiedTime(mount.cache()), Files.getLastModifiedTime(origin.root()));

            String out = mount.larder("doctor", "--config", config.toString()).ok();

            assertThat(out)
                    .containsPattern("FUSE +a trial mount worked")
                    .containsPattern("warning +Mount point .* has a fuse.larder mount on it")
                    .containsPattern("ok +Cache +" + mount.cache() + " on ")
                    .containsPattern("ok +Versions +they rest on inode")
                    .contains("/red\\x1B[31m\\x0Aname", "--try-writes", "holds    1. Right bytes", "unknown  6.")
                    .doesNotContain("\u001b");
            assertThat(List.of(Files.getLastModifiedTime(mount.cache()), Files.getLastModifiedTime(origin.root())))
                    .isEqualTo(before);
            assertThat(Files.readString(Path.of("/proc/self/mountinfo"))).doesNotContain("larder-trial");

            assertThat(mount.larder(
                                    "doctor",
                                    origin.spec(),
                                    "--cache-dir",
                                    mount.cache().toString(),
                                    "--try-writes",
                                    "--json")
                            .ok())
                    .hasLineCount(1)
                    .contains("\"usable\":true", "{\"check\":\"WRITES\",\"grade\":\"OK\"");
            assertThat(origin.files("")).hasSize(1);
            assertThat(mount.sh("cat \"$M\"/red* | wc -c").ok()).isEqualTo("100000\n");
        }
    }

    @Test
    void aWrongLoginAndAnUnusableCacheFailAndNoSecretIsShown() throws IOException {
        try (MockServer server = MockServer.start("dav");
                Mount place = new Mount(server)) {
            server.intercept(exchange -> MockServer.reply(exchange, 401, ""));
            Path token = Files.writeString(place.home().resolve("token"), "secret-token");

            Result result = place.larder(
                    "doctor",
                    server.spec() + "?key=secret-query",
                    "--token-file=" + token,
                    "--cache-dir=" + token.resolve("cache"));

            assertThat(result.status()).isEqualTo(1);
            assertThat(result.out() + result.err())
                    .containsPattern("FAILED +Login .*401")
                    .containsPattern("FAILED +Cache .*Not a directory")
                    .doesNotContain("secret-");
            assertThat(server.requests().get(0).headers().getFirst("Authorization"))
                    .isEqualTo("Bearer secret-token");
        }
    }

    @Test
    @Tag("long")
    void aSignalDuringTheTrialLeavesNothingAtTheOrigin() throws Exception {
        try (MockServer server = MockServer.start("dav");
                Mount place = new Mount(server)) {
            CountDownLatch stored = new CountDownLatch(1);
            CountDownLatch signalled = new CountDownLatch(1);
            server.intercept(exchange -> {
                if (exchange.getRequestMethod().equals("GET")) {
                    stored.countDown();
                    signalled.await();
                }
                return false;
            });
            Process doctor = place.command("doctor", server.spec(), "--cache-dir=" + place.cache(), "--try-writes")
                    .redirectOutput(ProcessBuilder.Redirect.DISCARD)
                    .start();
            assertThat(stored.await(60, TimeUnit.SECONDS)).isTrue();
            assertThat(server.files("")).hasSize(1);
            doctor.destroy();
            assertThat(doctor.waitFor(1, TimeUnit.SECONDS)).isFalse();
            signalled.countDown();

            assertThat(doctor.waitFor(60, TimeUnit.SECONDS)).isTrue();
            assertThat(server.files("")).isEmpty();
        }
    }
}
