package org.larderfs.mount;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;
import static org.larderfs.origin.OriginCalls.bytes;
import static org.larderfs.origin.OriginCalls.random;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Nested;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.Timeout;
import org.larderfs.internal.origin.OriginSettings;
import org.larderfs.origin.OriginContract;
import org.larderfs.servers.Apache;
import org.larderfs.servers.MockServer;
import org.larderfs.servers.MockServer.Fault;
import org.larderfs.servers.Nginx;
import org.larderfs.servers.PythonServer;

/** Mounts of web servers as users meet them. */
@Timeout(300)
class HttpMountTest {
    @Test
    void namesWithEscapesOnApacheAreRightColdAndWarm() throws IOException {
        try (Apache apache = Apache.start("http")) {
            for (String name : OriginContract.ODD_NAMES) {
                apache.put("d " + name + "/" + name, bytes(name));
            }
            try (Mount mount = Mount.of(apache)) {
                mount.sh("diff -r $O $M").ok();
                mount.restart().sh("diff -r $O $M").ok();
            }
        }
    }

    @Test
    void oneFileIsMountedAndADotFileIsFoundThoughNotListed() throws IOException {
        try (Nginx nginx = Nginx.start("http")) {
            nginx.put(".hidden", bytes("x"));
            nginx.put("pub/one file", random(100_000, 1));
            try (Mount mount = Mount.of(nginx)) {
                assertThat(mount.sh("ls -A $M; cmp $O/.hidden $M/.hidden").ok().strip())
                        .isEqualTo("pub");
            }
            try (Mount mount = new Mount(nginx)) {
                mount.sh("$L mount " + nginx.spec()
                                + "'pub/one file' $M --cache-dir $C --daemon; diff -r $O/pub $M; $L unmount $M")
                        .ok();
            }
        }
    }

    @Test
    @Tag("long")
    void anEndlessIndexIsAClearErrorAndTheMountLivesOn() throws IOException {
        try (MockServer server = MockServer.start("http");
                Mount mount = Mount.of(server)) {
            server.put("endless/f", bytes("x"));
            server.intercept(exchange -> {
                if (!exchange.getRequestURI().getPath().equals("/endless/")) {
                    return false;
                }
                exchange.sendResponseHeaders(200, 0);
                for (long i = 0; ; i++) {
                    exchange.getResponseBody().write(bytes("<tr><td><a href=" + i + ">name</a><td>1 KiB\n"));
                }
            });

            assertThat(mount.sh("LC_ALL=C ls $M/endless").err()).contains("Input/output error");
            assertThat(mount.log()).contains("more than 1000000 entries");
            mount.sh("cmp $O/endless/f $M/endless/f").ok();
        }
    }

    @Test
    void aServerWithoutRangesSendsAFileOnceNotForEachBlock() throws IOException {
        try (PythonServer python = PythonServer.start()) {
            python.put("f", random(64 << 20, 1));
            python.put(".git/HEAD", bytes("x"));
            try (Mount mount = Mount.of(python)) {
                mount.sh("cmp <(dd if=$O/f bs=1M skip=40 count=1) <(dd if=$M/f bs=1M skip=40 count=1); diff -r $O $M")
                        .ok();
            }
            assertThat(Files.readAllLines(python.home().resolve("server.log")))
                    .filteredOn(line -> line.contains("GET /f "))
                    .hasSizeBetween(1, 3);
        }
    }

    @Test
    void namesAloneCostOneRequestAndAttributesComeInParallelOnce() throws IOException {
        int entries = 1000;
        AtomicInteger inFlight = new AtomicInteger();
        AtomicInteger most = new AtomicInteger();
        try (MockServer server = MockServer.start("http")) {
            for (int i = 0; i < entries; i++) {
                server.put("d/" + i, bytes("x"));
            }
            try (Mount mount = Mount.of(server, "--ttl", "1h")) {
                mount.sh("stat $M/d").ok();
                server.intercept(exchange -> {
                    most.accumulateAndGet(inFlight.incrementAndGet(), Math::max);
                    Thread.sleep(50);
                    inFlight.decrementAndGet();
                    return false;
                });
                server.resetTraffic();
                assertThat(mount.sh("ls -f $M/d").ok()).hasLineCount(entries + 2);
                assertThat(server.traffic().requests()).isEqualTo(1);

                mount.sh("ls -l $M/d").ok();
                assertThat(server.traffic().requests()).isEqualTo(1 + entries);
                assertThat(most.get()).isBetween(4, OriginSettings.REQUESTS_MAX);
                mount.sh("ls -l $M/d").ok();
                assertThat(server.traffic().requests()).isEqualTo(1 + entries);
            }
        }
    }

    @Test
    void aChangeOfOneByteIsSeenAlsoWithinASecondOrWhileStopped() throws IOException {
        try (Nginx nginx = Nginx.start("http");
                Mount mount = Mount.of(nginx, "--ttl", "0")) {
            // nginx's tag is the time in seconds and the size, so these writes will share one.
            mount.sh("printf a > $O/f; grep -q a $M/f; printf b > $O/f; sleep 2.1; ls -l $M; cmp $O/f $M/f")
                    .ok();

            assertThat(mount.stop()).isZero();
            nginx.put("f", bytes("c"));
            assertThat(mount.start().file("f")).hasContent("c");
        }
    }

    @Test
    void aRefusedLoginOrAWrongCertificateFailsTheFirstMountInOneLine() throws IOException {
        try (Nginx nginx = Nginx.start("davs", "auth_basic test; auth_basic_user_file @HOME@/users;");
                Mount mount = new Mount(nginx)) {
            Files.writeString(nginx.home().resolve("users"), "ann:{PLAIN}right\n");
            Path netrc = Files.writeString(mount.home().resolve("netrc"), "machine 127.0.0.1 login ann password wrong");
            mount.options("--netrc", netrc.toString());

            assertThat(mount.larder(mount.arguments()).refused(1))
                    .contains("refused the login")
                    .doesNotContain("wrong");
            String[] noAuthority = {"mount", nginx.spec(), "mnt", "--cache-dir", "cache"};
            assertThat(mount.larder(noAuthority).refused(1)).contains("certificate is not trusted");
        }
    }

    /** One mount of the mock's WebDAV, with a directory for each test. */
    @Nested
    @TestInstance(TestInstance.Lifecycle.PER_CLASS)
    class OnAnOddServer {
        private MockServer server;
        private Mount mount;

        @BeforeAll
        void mount() throws IOException {
            server = MockServer.start("dav");
            mount = Mount.of(server, "--ttl", "0", "--timeout", "3s");
        }

        @AfterEach
        void heal() {
            server.fault(Fault.NONE);
            server.intercept(exchange -> false);
        }

        @AfterAll
        void unmount() throws IOException {
            mount.close();
            server.close();
        }

        @Test
        void rawHrefsAndDeepPathsWorkAndNamesThatAreTooLongAreSkipped() throws IOException {
            List<String> names = List.of("v[1].txt", "n #2?.txt", "n".repeat(255));
            for (String name : names) {
                server.put("names/" + name, bytes(name));
            }
            server.put("deep/" + ("d".repeat(224) + "/").repeat(4) + "f", bytes("deep"));
            listAs("/names/", Stream.concat(names.stream(), Stream.of("n".repeat(256), "n".repeat(1025), "..%2Fup")));

            mount.sh("ls -l $M/names; diff -r $O/names $M/names; diff -r $O/deep $M/deep")
                    .ok();
            assertThat(mount.log()).containsPattern("WARN.*/names");
        }

        @Test
        void aListingThatCannotBeParsedIsAnErrorAndNoEmptyDirectory() throws IOException {
            server.put("broken/f", bytes("x"));
            listAs("/broken/", Stream.of("f", "&Atilde;"));

            assertThat(mount.sh("LC_ALL=C ls $M/broken").err()).contains("Input/output error");
            assertThat(mount.log()).contains("not well-formed XML");
        }

        @Test
        void aShortReplyIsAnErrorAndIsNotCached() throws IOException {
            server.put("short/f", random(300_000, 1));
            server.fault(Fault.SHORT_206);
            assertThat(mount.sh("LC_ALL=C cmp $O/short/f $M/short/f").err()).contains("Input/output error");

            server.fault(Fault.NONE);
            mount.sh("cmp $O/short/f $M/short/f").ok();
        }

        @Test
        void aFileOfUnstatedSizeArrivesWhole() throws IOException {
            server.put("sizeless/f", random(1_500_000, 2));
            server.fault(Fault.NO_SIZE);

            mount.sh("diff -r $O/sizeless $M/sizeless").ok();
        }

        @Test
        void anOutageAcrossARestartLosesNothing() throws IOException {
            server.put("outage/f", random(1_500_000, 3));
            mount.sh("diff -r $O/outage $M/outage").ok();
            server.put("outage/new", bytes("x"));
            server.fault(Fault.UNAVAILABLE);
            server.resetTraffic();

            mount.restart()
                    .sh("cmp $O/outage/f $M/outage/f; if cat $M/outage/new; then exit 1; fi")
                    .ok();
            server.fault(Fault.NONE);
            await().atMost(Duration.ofSeconds(60))
                    .until(() -> mount.sh("diff -r $O/outage $M/outage").status() == 0);
            assertThat(server.traffic().bodyBytes()).isEqualTo(1);
        }

        private void listAs(String directory, Stream<String> rawNames) {
            String members = Stream.concat(Stream.of(""), rawNames)
                    .map(name -> "<response><href>" + directory + name
                            + "</href><status>HTTP/1.1 200 OK</status></response>")
                    .collect(Collectors.joining());
            server.intercept(exchange -> exchange.getRequestURI().getPath().equals(directory)
                    && MockServer.reply(exchange, 207, "<multistatus xmlns='DAV:'>" + members + "</multistatus>"));
        }
    }
}
