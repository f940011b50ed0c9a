package org.larderfs.write;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;
import static org.awaitility.Awaitility.await;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Base64;
import java.util.Map;
import java.util.function.Function;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Nested;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.larderfs.Larder;
import org.larderfs.LarderFile;
import org.larderfs.OriginAccess;
import org.larderfs.Settings;
import org.larderfs.WritableFile;
import org.larderfs.model.WriteMode;
import org.larderfs.mount.Requirements;
import org.larderfs.mount.Result;
import org.larderfs.servers.Nginx;
import org.larderfs.servers.S3Mock;

/** Cached and unsent data belong to an account and to a directory, whatever the origin is called. */
class OriginIdentityTest {
    @TempDir
    Path home;

    /** One URL, behind which each login has its own directory. */
    @Nested
    class WithAHomeForEachAccount {
        private Nginx server;

        @BeforeEach
        void start() throws IOException {
            server = Nginx.start("dav", """
                    set $account "";
                    if ($remote_user) { set $account $remote_user; }
                    if ($http_authorization ~ "^Bearer (ann|bob)") { set $account $1; }
                    if ($account = "") { return 401; }
                    location / { root @ROOT@/$account; }
                    """);
            server.put("ann/private", "ann's".getBytes(UTF_8));
            server.put("bob/private", "that of bob".getBytes(UTF_8));
            sh("touch -d '1 hour ago' " + server.root() + "/*/private");
        }

        @AfterEach
        void stop() throws IOException {
            server.close();
        }

        @Test
        void unsentDataWaitsForItsOwnUserWhateverThePassword() throws IOException {
            leaveUnsent(user("ann", "first"), "ann's");

            assertThatIOException()
                    .isThrownBy(() -> Larder.open(user("bob", "second")))
                    .withMessageContainingAll("'ann'", "'bob'", "unsent")
                    .withMessageNotContainingAny("first", "second");

            assertSends(user("ann", "changed"));
            assertThat(server.files("")).containsExactly("ann/private", "ann/unsent", "bob/private");
        }

        @Test
        void anotherUserSeesNothingOfACleanCacheAlsoWhereTheVersionsAreEqual() throws IOException {
            server.put("bob/private", "bob's".getBytes(UTF_8));
            sh("cd " + server.root() + "; touch -r ann/private bob/private");
            assertReads(user("ann", "a"), "ann's");

            server.stop();
            assertThatIOException().isThrownBy(() -> Larder.open(user("bob", "b")));
            assertReads(user("ann", "a"), "ann's");

            server.resume();
            assertReads(user("bob", "b"), "bob's");
        }

        @Test
        void aRenewedTokenKeepsTheCacheAndAnotherAccountsIsRefused() throws IOException {
            leaveUnsent(token("file", "ann-1"), "ann's");

            for (String file : new String[] {"file", "other-file"}) {
                assertThatIOException()
                        .isThrownBy(() -> Larder.open(token(file, "bob-1")))
                        .withMessageContaining("--same-origin")
                        .withMessageNotContaining("bob-1");
            }

            server.resetTraffic();
            assertReads(token("file", "ann-2"), "ann's");
            assertSends(token("other-file", "ann-3"));
            assertThat(server.traffic().bodyBytes()).isZero();
            assertThat(server.files("")).containsExactly("ann/private", "ann/unsent", "bob/private");
        }

        @Test
        void aTokenThatCouldNotBeCheckedAtTheStartIsCheckedBeforeAnythingIsSent() throws IOException {
            leaveUnsent(token("file", "ann-1"), "ann's");
            server.stop();

            try (Larder larder = Larder.open(token("file", "bob-1"))) {
                server.resume();
                await().atMost(Result.TIMEOUT)
                        .until(() -> larder.status().origin().lastError().contains("another account"));
                assertThat(larder.sync(left -> {})).hasSize(1);

                token("file", "ann-2");
                await().atMost(Result.TIMEOUT)
                        .until(() -> larder.sync(left -> {}).isEmpty());
            }
            assertThat(server.files("")).containsExactly("ann/private", "ann/unsent", "bob/private");
        }

        @Test
        void theSubjectOfASignedTokenNamesItsAccount() throws IOException {
            leaveUnsent(token("file", "ann" + jwt("ann", 1)), "ann's");
            server.delete("ann/private");

            assertThatIOException().isThrownBy(() -> Larder.open(token("file", "bob" + jwt("bob", 2))));
            assertSends(token("file", "ann" + jwt("ann", 3)));
        }

        @Test
        void theUserMayVouchForAnotherLogin() throws IOException {
            leaveUnsent(user("ann", "a"), "ann's");

            assertSends(user("bob", "b").sameOrigin(true));

            assertThat(server.files("bob")).contains("unsent");
            assertReads(user("bob", "b"), "that of bob");
        }

        private Settings user(String name, String password) throws IOException {
            Path netrc = Files.writeString(
                    home.resolve("netrc"), "machine 127.0.0.1 login " + name + " password " + password + "\n");
            return writable(server.spec()).netrcFile(netrc).ttl(Settings.FOREVER);
        }

        private Settings token(String file, String token) throws IOException {
            return writable(server.spec()).tokenFile(Files.writeString(home.resolve(file), token));
        }

        /** All but the header, which begins with what the server goes by. */
        private String jwt(String subject, int serial) {
            String claims = "{\"iss\":\"test\",\"sub\":\"" + subject + "\",\"jti\":" + serial + "}";
            return "x." + Base64.getUrlEncoder().withoutPadding().encodeToString(claims.getBytes(UTF_8)) + ".c2ln";
        }
    }

    /** Some stores give each tenant its own bucket of one name. */
    @Test
    void aRotatedS3KeyKeepsTheCacheAndAnotherTenantsIsRefused() throws IOException {
        try (S3Mock store = new S3Mock()) {
            Function<String, Settings> key = id -> OriginAccess.within(
                    writable(store.spec()).s3Endpoint(store.endpoint()).timeout(Result.TIMEOUT),
                    Map.of("AWS_ACCESS_KEY_ID", id, "AWS_SECRET_ACCESS_KEY", "secret"));
            store.put("private", "mine".getBytes(UTF_8));
            leaveUnsent(key.apply("first"), "mine");

            // A start sends what the last run has left, but the file has to be still unsent for the stranger.
            store.fault(call -> {
                if (call.is("PUT")) {
                    call.refuse(403, "AccessDenied");
                }
            });
            assertReads(key.apply("second"), "mine");
            store.fault(call -> {});
            store.delete("private");
            assertThatIOException()
                    .isThrownBy(() -> Larder.open(key.apply("stranger")))
                    .withMessageContaining("another account");

            assertSends(key.apply("second"));
            assertThat(store.files("")).containsExactly("unsent");
        }
    }

    @Nested
    class WithADirectory {
        @BeforeEach
        void prepare() throws IOException {
            sh("mkdir share; printf mine > share/private");
        }

        @Test
        void anUnmountedShareIsAnOutageAlsoAfterARestart() throws IOException {
            Requirements.root();
            sh("mkdir -p point/stray; mount --bind share point");
            try {
                assertReads(directory("point"), "mine");
                try (Larder larder = Larder.open(directory("point"))) {
                    read(larder);
                    sh("umount -l point");
                    assertThat(larder.stat("private").sizeBytes()).isEqualTo(4);
                    assertThat(larder.status().origin().lastError()).contains("mounted");
                    sh("mount --bind share point");
                    await().atMost(Result.TIMEOUT)
                            .until(() -> larder.status().origin().reachable());
                    write(larder);
                }
                sh("umount -l point");
                try (Larder larder = Larder.open(directory("point"))) {
                    assertThat(larder.sync(left -> {})).hasSize(1);
                    assertThat(sh("ls point")).isEqualTo("stray\n");

                    sh("mount --bind share point");
                    await().atMost(Result.TIMEOUT)
                            .until(() -> larder.sync(left -> {}).isEmpty());
                }
                assertThat(home.resolve("share/unsent")).hasContent("unsent");
            } finally {
                sh("umount -l point || true");
            }
        }

        @Test
        void aSuccessorIsFollowedUnlessItIsEmptyOrThereIsUnsentData() throws IOException {
            sh("ln -s share current; mkdir empty next; printf newer > next/private");
            assertReads(directory("current"), "mine");

            sh("ln -sfn empty current");
            try (Larder larder = Larder.open(directory("current"))) {
                assertThat(larder.stat("private").sizeBytes()).isEqualTo(4);
            }
            sh("ln -sfn next current");
            leaveUnsent(directory("current"), "newer");

            sh("ln -sfn share current");
            try (Larder larder = Larder.open(directory("current"))) {
                assertThat(larder.sync(left -> {})).singleElement().asString().contains("--same-origin");
            }
            assertSends(directory("current").sameOrigin(true));
            assertThat(home.resolve("share/unsent")).hasContent("unsent");
        }

        private Settings directory(String name) {
            return writable(home.resolve(name).toString()).ttl(Duration.ZERO);
        }
    }

    private Settings writable(String origin) {
        return Settings.of(origin)
                .cacheDir(home.resolve("cache"))
                .write(WriteMode.BACK)
                .writeDelay(Duration.ofHours(1))
                .timeout(Duration.ofMillis(700));
    }

    private static void leaveUnsent(Settings settings, String content) throws IOException {
        try (Larder larder = Larder.open(settings)) {
            assertThat(read(larder)).isEqualTo(content);
            write(larder);
        }
    }

    private static void assertReads(Settings settings, String content) throws IOException {
        try (Larder larder = Larder.open(settings)) {
            assertThat(read(larder)).isEqualTo(content);
        }
    }

    private static void assertSends(Settings settings) throws IOException {
        try (Larder larder = Larder.open(settings.timeout(Result.TIMEOUT))) {
            assertThat(larder.sync(left -> {})).isEmpty();
        }
    }

    private static void write(Larder larder) throws IOException {
        try (WritableFile file = larder.changes().create("unsent", 0644)) {
            file.write(UTF_8.encode("unsent"), 0);
        }
    }

    private static String read(Larder larder) throws IOException {
        ByteBuffer bytes = ByteBuffer.allocate(100);
        try (LarderFile file = larder.open("private")) {
            file.read(bytes, 0);
        }
        return UTF_8.decode(bytes.flip()).toString();
    }

    private String sh(String script) throws IOException {
        return Result.of(new ProcessBuilder("sh", "-ec", script).directory(home.toFile()))
                .ok();
    }
}
