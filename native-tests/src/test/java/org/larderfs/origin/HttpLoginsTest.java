package org.larderfs.origin;

import static org.assertj.core.api.Assertions.assertThat;
import static org.larderfs.origin.OriginCalls.assertFails;
import static org.larderfs.origin.OriginCalls.bytes;
import static org.larderfs.origin.OriginCalls.list;
import static org.larderfs.origin.OriginCalls.readAll;

import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Base64;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.larderfs.Settings;
import org.larderfs.internal.origin.Account;
import org.larderfs.internal.origin.Origin;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.servers.Certificates;
import org.larderfs.servers.MockServer;
import org.larderfs.servers.Nginx;
import org.larderfs.servers.ServerProcess;

/** Logins, certificates and proxies. */
class HttpLoginsTest extends MockOrigins {
    @Test
    void netrcGivesTheLoginOfTheHostAndUser() throws IOException {
        write(".netrc", """
                # machine 127.0.0.1 login commented password out
                machine other.test login no password no
                macdef init
                machine 127.0.0.1 login macro password text

                machine 127.0.0.1
                  login ann password "two \\"words\\""
                machine 127.0.0.1 login bo@b password #größe
                default login any password one
                """);
        Map<String, String> home = Map.of("HOME", server.home().toString());

        assertThat(login(Settings.of(server.spec()), home)).isEqualTo(basic("ann:two \"words\""));
        assertThat(login(Settings.of(server.spec().replace("//", "//bo%40b@")), home))
                .isEqualTo(basic("bo@b:#größe"));
        assertThat(login(Settings.of(server.spec().replace("127.0.0.1", "localhost")), home))
                .isEqualTo(basic("any:one"));
    }

    @Test
    void tokensComeFromTheUsualPlaces() throws IOException {
        Path file = write("token", "in-file\n");
        Settings plain = Settings.of(server.spec("dav"));

        assertThat(login(plain, Map.of("BEARER_TOKEN", "in-variable"))).isEqualTo("Bearer in-variable");
        assertThat(login(plain, Map.of("BEARER_TOKEN_FILE", file.toString()))).isEqualTo("Bearer in-file");
        Map<String, String> systemd =
                Map.of("CREDENTIALS_DIRECTORY", server.home().toString());
        assertThat(login(plain, systemd)).isEqualTo("Bearer in-file");
        write("netrc", "machine 127.0.0.1 login a password b");
        assertThat(login(plain, systemd)).isEqualTo(basic("a:b"));
        assertThat(login(plain.tokenFile(file), systemd)).isEqualTo("Bearer in-file");
    }

    @Test
    void aRefusedLoginIsNamedAndARenewedTokenIsTakenUp() throws IOException {
        server.intercept(
                exchange -> !"Bearer new".equals(exchange.getRequestHeaders().getFirst("Authorization"))
                        && MockServer.reply(exchange, 401, "no"));
        Origin origin = open(Settings.of(server.spec("dav")).tokenFile(write("token", "expired")), Map.of());

        assertFails(Reason.DENIED, () -> open("http").stat(ObjectPath.ROOT)).contains("wants a login");
        assertFails(Reason.DENIED, () -> origin.stat(ObjectPath.ROOT))
                .contains("refused the login")
                .doesNotContain("expired");
        write("token", "new");
        assertThat(readAll(origin, "f")).isEqualTo(CONTENT);
    }

    @Test
    void badLoginFilesAreRefusedAtOnce() throws IOException {
        Path twoLines = write("two", "secret\r\nX-Injected: 1");
        Path missing = server.home().resolve("missing");
        for (Settings settings : List.of(
                Settings.of(server.spec()).tokenFile(twoLines),
                Settings.of(server.spec()).tokenFile(missing),
                Settings.of(server.spec()).netrcFile(missing),
                Settings.of(server.spec()).caFile(twoLines),
                Settings.of(server.spec()).clientKeyFile(twoLines),
                Settings.of(server.spec().replace("//", "//secret@")))) {
            assertFails(Reason.BAD_SETTINGS, () -> open(settings, Map.of())).doesNotContain("secret");
        }
    }

    @Test
    void aNamedFileThatYieldsNothingSaysSo() throws IOException {
        for (String text : List.of("", "\uFEFF\r\n", "# machine 127.0.0.1 login a password b", "ann:secret")) {
            Path netrc = write("n", text);
            assertFails(
                            Reason.BAD_SETTINGS,
                            () -> open(Settings.of(server.spec()).netrcFile(netrc), Map.of()))
                    .contains(netrc + " holds no login")
                    .doesNotContain("secret");
        }
        Path token = write("t", "\uFEFF\r\n");
        assertFails(Reason.BAD_SETTINGS, () -> open(Settings.of(server.spec()).tokenFile(token), Map.of()))
                .contains(token + " is empty");
        open(Settings.of(server.spec()).netrcFile(Path.of("/dev/null")), Map.of())
                .stat(FILE);
    }

    @Test
    void aRefusalNamesTheFileToMend() throws IOException {
        server.intercept(exchange -> MockServer.reply(exchange, 401, "no"));
        Path netrc = write("n", "machine other.test login a password b");
        Settings settings = Settings.of(server.spec()).netrcFile(netrc);
        assertFails(Reason.DENIED, () -> open(settings, Map.of()).stat(FILE))
                .contains("add machine 127.0.0.1 to the netrc file " + netrc);

        write("n", "machine 127.0.0.1 login a password b");
        assertFails(Reason.DENIED, () -> open(settings, Map.of()).stat(FILE))
                .contains("its entry in the netrc file " + netrc)
                .doesNotContain("or the token");
    }

    @Test
    void theWrongSchemeForAPortIsNamed() throws IOException {
        try (Nginx plain = Nginx.start("http");
                Nginx secure = Nginx.start("https");
                ServerSocket silent = new ServerSocket(0, 8, InetAddress.getLoopbackAddress())) {
            Settings tlsToPlain = Settings.of(plain.spec().replace("http:", "https:"));
            assertFails(Reason.BAD_REPLY, () -> open(tlsToPlain, Map.of()).stat(FILE))
                    .contains("does not speak TLS", "http://");
            Settings plainToTls = Settings.of(secure.spec().replace("https:", "http:"));
            assertFails(Reason.BAD_REPLY, () -> open(plainToTls, Map.of()).stat(ObjectPath.ROOT))
                    .contains("only TLS", "https://");
            Settings unanswered =
                    Settings.of("https://127.0.0.1:" + silent.getLocalPort()).timeout(Duration.ofMillis(300));
            assertFails(Reason.UNREACHABLE, () -> open(unanswered, Map.of()).stat(FILE))
                    .contains("TLS handshake", "http://");
        }
    }

    /** The mock is the proxy, so the origin's name is never looked up. */
    @Test
    void requestsGoThroughTheProxyWithItsLogin() throws IOException {
        server.intercept(exchange -> {
            assertThat(exchange.getRequestURI().getHost()).isEqualTo("origin.test");
            exchange.getResponseHeaders().set("Proxy-Authenticate", "Basic realm=\"proxy\"");
            return !basic("u:p@ss").equals(exchange.getRequestHeaders().getFirst("Proxy-Authorization"))
                    && MockServer.reply(exchange, 407, "");
        });
        Settings settings = Settings.of("dav://origin.test/");
        String proxy = "127.0.0.1:" + server.port();

        assertThat(readAll(open(settings, Map.of("http_proxy", "http://u:p%40ss@" + proxy)), "f"))
                .isEqualTo(CONTENT);
        assertFails(Reason.DENIED, () -> readAll(open(settings, Map.of("HTTP_PROXY", proxy)), "f"))
                .contains("proxy");
        assertFails(Reason.BAD_SETTINGS, () -> open(settings, Map.of("http_proxy", "socks5://u:secret@" + proxy)))
                .doesNotContain("secret");
    }

    @Test
    void certificatesAreCheckedBothWays() throws IOException {
        try (Nginx nginx = Nginx.start("davs", "ssl_client_certificate @HOME@/ca.pem; ssl_verify_client on;")) {
            nginx.put("f", CONTENT);
            Certificates made = nginx.certificates();
            ServerProcess.run(made.directory(), "sh", "-ec", """
                    openssl ec -in client.key | cat client.pem - > ec.pem
                    openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=r -CA ca.pem -CAkey ca.key -keyout r.key -out r.pem
                    openssl rsa -traditional -in r.key | cat - r.pem > rsa.pem
                    openssl pkey -aes128 -passout pass:word -in client.key -out locked.key
                    """);
            Settings client = nginx.settings().clientCertFile(made.certificate("client"));

            assertThat(readAll(open(client.clientKeyFile(made.key("client")), Map.of()), "f"))
                    .isEqualTo(CONTENT);
            for (String both : List.of("ec", "rsa")) {
                Origin origin = open(nginx.settings().clientCertFile(made.certificate(both)), Map.of());
                assertThat(readAll(origin, "f")).isEqualTo(CONTENT);
            }
            assertFails(Reason.BAD_SETTINGS, () -> open(client.clientKeyFile(made.key("locked")), Map.of()))
                    .contains("encrypted");
            assertFails(Reason.DENIED, () -> list(open(nginx.settings(), Map.of()), ""))
                    .contains("client certificate");
            assertFails(Reason.DENIED, () -> list(open(Settings.of(nginx.spec()), Map.of()), ""))
                    .contains("not trusted");
            Settings otherName =
                    Settings.of(nginx.spec().replace("127.0.0.1", "localhost")).caFile(made.certificate("ca"));
            assertFails(Reason.DENIED, () -> list(open(otherName, Map.of()), ""))
                    .contains("not trusted");
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"UTF-8", "UTF-16LE", "UTF-16BE"})
    void loginFilesMayBeSavedOnWindows(String charset) throws IOException {
        Path netrc = Files.write(
                server.home().resolve("n"), "\uFEFFmachine 127.0.0.1\r\nlogin a password ö\r\n".getBytes(charset));
        Path token = Files.write(server.home().resolve("t"), "\uFEFFabc\r\n".getBytes(charset));

        assertThat(login(Settings.of(server.spec()).netrcFile(netrc), Map.of())).isEqualTo(basic("a:ö"));
        assertThat(login(Settings.of(server.spec()).tokenFile(token), Map.of())).isEqualTo("Bearer abc");
    }

    @Test
    void authoritiesComeInEveryUsualFormAndFromTheUsualVariables() throws IOException {
        try (Nginx nginx = Nginx.start("davs")) {
            Path home = nginx.home();
            ServerProcess.run(home, "sh", "-ec", """
                    mkdir grid; cp ca.pem grid/1a2b3c4d.0; echo policy > grid/1a2b3c4d.signing_policy; cp ca.key grid/key.pem
                    openssl x509 -in ca.pem -outform der -out ca.cer
                    sed 's/$/\\r/' ca.pem | iconv -t UTF-16 > windows.pem
                    """);
            for (String name : List.of("grid", "ca.cer", "windows.pem")) {
                assertThat(list(open(Settings.of(nginx.spec()).caFile(home.resolve(name)), Map.of()), ""))
                        .isEmpty();
            }
            for (Map<String, String> variables : List.of(
                    Map.of("SSL_CERT_FILE", home + "/ca.pem"),
                    Map.of("SSL_CERT_DIR", home + "/absent:" + home + "/grid"))) {
                assertThat(list(open(Settings.of(nginx.spec()), variables), "")).isEmpty();
            }
        }
    }

    @Test
    void anAccountOutlastsItsPasswordsAndTokens() throws IOException {
        Base64.Encoder encoder = Base64.getUrlEncoder().withoutPadding();
        List<Account> accounts = new ArrayList<>();
        for (String claims : List.of("'sub':'ann','exp':1", "'sub':'ann','exp':2", "'sub':'bo','exp':1")) {
            String token = "e30." + encoder.encodeToString(bytes("{" + claims.replace('\'', '"') + "}")) + ".c2ln";
            accounts.add(open(Settings.of(server.spec("dav")), Map.of("BEARER_TOKEN", token))
                    .account());
        }
        for (String login : List.of("ann password a", "ann password b:c", "bo password a")) {
            accounts.add(open(Settings.of(server.spec()).netrcFile(write("n", "default login " + login)), Map.of())
                    .account());
        }

        assertThat(accounts).map(accounts::indexOf).containsExactly(0, 0, 2, 3, 3, 5);
        assertThat(open("http").account()).isEqualTo(Account.NONE);
        assertThat(open(Settings.of(server.spec()), Map.of("BEARER_TOKEN", "se.cr.et"))
                        .account())
                .matches(account -> !account.named() && !account.toString().contains("se.cr"));
    }

    private String login(Settings settings, Map<String, String> environment) throws IOException {
        server.resetTraffic();
        open(settings, environment).stat(FILE);
        return headerValues(server, "Authorization").get(0);
    }

    private Path write(String name, String text) throws IOException {
        return Files.writeString(server.home().resolve(name), text);
    }

    private static String basic(String login) {
        return "Basic " + Base64.getEncoder().encodeToString(bytes(login));
    }
}
