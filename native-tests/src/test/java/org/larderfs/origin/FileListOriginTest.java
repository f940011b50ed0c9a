package org.larderfs.origin;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;
import static org.larderfs.origin.OriginCalls.assertFails;
import static org.larderfs.origin.OriginCalls.bytes;
import static org.larderfs.origin.OriginCalls.list;
import static org.larderfs.origin.OriginCalls.readAll;

import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.junit.jupiter.api.Test;
import org.larderfs.Larder;
import org.larderfs.Settings;
import org.larderfs.internal.origin.Origin;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.servers.MockServer;
import org.larderfs.stats.WarmReport;

/** A host without an index, mounted from a list. */
class FileListOriginTest extends MockOrigins {
    private static final String SHA256_OF_ABC = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad";

    @Test
    void theListGivesTheNamesAndTheOriginTheRest() throws IOException {
        server.put("d/größe", bytes("abc"));
        server.put("unlisted", bytes("abc"));
        Path file = Files.writeString(
                server.home().resolve("list"), "gone\r\nf\t1\r\nd\\größe\r\n", StandardCharsets.UTF_16);
        Origin origin = open(Settings.of(server.spec()).fileList(file.toString()), Map.of());

        assertThat(list(origin, "")).isEqualTo(Map.of("gone", Kind.FILE, "f", Kind.FILE, "d", Kind.DIRECTORY));
        assertFails(Reason.NOT_FOUND, () -> origin.stat(ObjectPath.of("unlisted")));
        assertThat(server.requests()).isEmpty();

        assertThat(origin.stat(ObjectPath.ROOT).kind()).isEqualTo(Kind.DIRECTORY);
        assertThat(readAll(origin, "d/größe")).isEqualTo(bytes("abc"));
        assertThat(readAll(origin, "f")).isEqualTo(CONTENT);
        assertFails(Reason.DAMAGED, () -> origin.describe(FILE, origin.stat(FILE)))
                .contains("1 in the file list");
        assertFails(Reason.BAD_REPLY, () -> origin.stat(ObjectPath.of("gone"))).contains("file list names it");
        assertThat(server.requests()).noneMatch(request -> request.path().endsWith("/"));
    }

    @Test
    void aListAtAnotherHostGetsNoLoginAndIsFollowed() throws IOException {
        try (MockServer other = MockServer.start("http")) {
            Settings settings =
                    Settings.of(server.spec()).fileList(other.spec() + "list").ttl(Duration.ZERO);
            Origin origin = open(settings, Map.of("BEARER_TOKEN", "secret"));
            assertFails(Reason.BAD_SETTINGS, () -> origin.stat(FILE)).contains("the file list", "404");

            other.put("list", bytes("f"));
            assertThat(list(origin, "")).containsOnlyKeys("f");
            other.put("list", bytes("f\ng"));
            await().until(() -> list(origin, "").size() == 2);

            other.put("list", bytes("<html>Back soon"));
            int requests = other.requests().size();
            await().until(() -> list(origin, "").size() != 2 || other.requests().size() > requests);
            assertThat(list(origin, "")).containsOnlyKeys("f", "g");
            assertThat(headerValues(other, "Authorization")).isEmpty();
        }
    }

    @Test
    void aWarmChecksTheListsSums() throws IOException {
        server.put("good", bytes("abc"));
        server.put("bad", bytes("abd"));
        Path file = Files.writeString(
                server.home().resolve("sums"), SHA256_OF_ABC + "  good\n" + SHA256_OF_ABC + "  bad\n");
        Settings settings = Settings.of(server.spec())
                .fileList(file.toString())
                .cacheDir(server.home().resolve("cache"));
        try (Larder larder = Larder.open(settings)) {
            WarmReport report = larder.precache().warm(List.of(""), Set.of()).await(Duration.ofSeconds(50));

            assertThat(report.readyFiles()).isOne();
            assertThat(report.failures()).singleElement().asString().contains("/bad", "SHA256");
        }

        server.put("empty", new byte[0]);
        server.put("emptied", new byte[0]);
        String wrong = "0".repeat(32);
        Files.writeString(file, wrong + "  good\n" + wrong + "  emptied\nd41d8cd98f00b204e9800998ecf8427e  empty\n");
        try (Larder larder = Larder.open(settings.ttl(Duration.ZERO))) {
            WarmReport report = larder.precache().warm(List.of(""), Set.of()).await(Duration.ofSeconds(50));

            assertThat(report.readyFiles()).isOne();
            assertThat(report.failures())
                    .map(line -> line.split("[: ]")[0])
                    .containsExactlyInAnyOrder("/good", "/emptied");
        }
    }
}
