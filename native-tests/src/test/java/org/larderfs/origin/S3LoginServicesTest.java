package org.larderfs.origin;

import static org.assertj.core.api.Assertions.assertThat;
import static org.larderfs.origin.OriginCalls.assertFails;
import static org.larderfs.origin.OriginCalls.bytes;
import static org.larderfs.origin.OriginCalls.list;

import java.io.IOException;
import java.net.URLDecoder;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.MessageDigest;
import java.util.HashMap;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.larderfs.OriginAccess;
import org.larderfs.internal.origin.Account;
import org.larderfs.internal.origin.Origin;
import org.larderfs.internal.util.Hashes;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.mount.Mount;
import org.larderfs.servers.S3Mock;

/**
 * Logins that need a service. Every one of them is a second mock on loopback. Those that the SDK looks up in the
 * process's own environment are tried on a mount.
 */
@Timeout(180)
class S3LoginServicesTest {
    private static final String ROLE = "arn:aws:iam::123456789012:role/reader";
    private static final String FOREVER = "2099-01-01T00:00:00Z";

    private final List<String> asked = new CopyOnWriteArrayList<>();
    private S3Mock store;
    private S3Mock service;
    private Map<String, String> environment;

    @BeforeEach
    void start() throws IOException {
        store = new S3Mock();
        service = new S3Mock();
        store.put("f", bytes("x"));
        environment = new HashMap<>(store.environment());
        environment.put("AWS_ACCESS_KEY_ID", "");
        environment.put("AWS_ENDPOINT_URL", service.endpoint().toString());
        environment.put("HOME", store.home().toString());
        service.fault(call -> {
            String form = URLDecoder.decode(new String(call.body(), StandardCharsets.UTF_8), StandardCharsets.UTF_8);
            asked.add(call.exchange.getRequestURI() + " " + call.header("Authorization") + " " + form);
            String action = form.contains("WebIdentity") ? "AssumeRoleWithWebIdentity" : "AssumeRole";
            call.reply(200, """
                    <%sResponse><%1$sResult><Credentials><AccessKeyId>role%d</AccessKeyId>
                    <SecretAccessKey>s</SecretAccessKey><SessionToken>t</SessionToken><Expiration>%s</Expiration>
                    </Credentials></%1$sResult></%1$sResponse>""".formatted(action, asked.size(), FOREVER));
        });
    }

    @AfterEach
    void stop() throws IOException {
        store.close();
        service.close();
    }

    @Test
    void aChainOfRolesIsAssumedThroughTheProxy() throws IOException {
        environment.put("AWS_ENDPOINT_URL", "http://sts.invalid");
        environment.put("http_proxy", service.endpoint().toString());
        configure("""
                [default]
                role_arn = %s
                source_profile = middle
                external_id = ticket
                duration_seconds = 900
                [profile middle]
                role_arn = %<s
                source_profile = base
                [profile base]
                aws_access_key_id = base
                aws_secret_access_key = secret
                """.formatted(ROLE));

        assertThat(signature()).contains("=role2/");
        assertThat(asked.get(0)).contains("http://sts.invalid/", "=base/");
        assertThat(asked.get(1)).contains("=role1/", "ExternalId=ticket", "DurationSeconds=900");
    }

    @Test
    void aWebIdentityComesFromTheEnvironmentOrAProfile() throws IOException {
        Path token = Files.writeString(store.home().resolve("token"), "signed-token");
        configure("[default]\nrole_arn = " + ROLE + "\nweb_identity_token_file = ~/token\n");
        assertThat(signature()).contains("=role1/");

        configure("[default]\nregion = eu-west-1\n");
        environment.putAll(Map.of("AWS_WEB_IDENTITY_TOKEN_FILE", token.toString(), "AWS_ROLE_ARN", ROLE));
        assertThat(signature()).contains("=role2/");
        assertThat(asked).hasSize(2).allMatch(request -> request.contains("WebIdentityToken=signed-token"));

        Files.delete(token);
        assertFails(Reason.DENIED, this::signature).contains(token + " does not exist");
    }

    @Test
    void theSessionOfAwsLoginIsUsed() throws IOException {
        String session = "arn:aws:iam::123456789012:user/me";
        configure("[default]\nlogin_session = " + session + "\n");
        assertFails(Reason.DENIED, this::signature).contains("profile 'default'", "re-authenticate");

        Path cache = Files.createDirectories(store.home().resolve(".aws/login/cache"));
        Files.writeString(cache.resolve(Hashes.sha256Hex(bytes(session)) + ".json"), """
                {"accessToken": {"accessKeyId": "console", "secretAccessKey": "s", "sessionToken": "t",
                                 "accountId": "123456789012", "expiresAt": "%s"},
                 "tokenType": "aws_sigv4", "clientId": "c", "refreshToken": "r", "idToken": "i", "dpopKey": "k"}
                """.formatted(FOREVER));
        assertThat(signature()).contains("=console/");
    }

    @Test
    void aLoginThatFailsSaysWhyAndShowsNoSecret() throws IOException {
        String keys = "aws_access_key_id = a\naws_secret_access_key = hush\n";
        String role = "[default]\nrole_arn = " + ROLE + "\nsource_profile = default\n";
        configure(role + keys);
        service.fault(
                call -> call.reply(
                        403,
                        "<ErrorResponse><Error><Code>AccessDenied</Code><Message>not trusted</Message></Error></ErrorResponse>"));
        assertFails(Reason.DENIED, this::signature).contains("AccessDenied: not trusted");

        configure(role + keys + "mfa_serial = device\n");
        assertFails(Reason.BAD_SETTINGS, this::signature).contains("MFA", "export-credentials");
        configure(role);
        assertFails(Reason.BAD_SETTINGS, this::signature).contains("its own source_profile");
        configure("[default]\naws_access_key_id = a\n");
        assertFails(Reason.BAD_SETTINGS, this::signature).contains("aws_secret_access_key");
        configure("[default]\ncredential_process = echo the vault is sealed >&2 && false\n");
        assertFails(Reason.DENIED, this::signature).contains("the vault is sealed");
        configure("[default]\ncredential_process = echo hush\n");
        assertFails(Reason.DENIED, this::signature).contains("JSON").doesNotContain("hush");
    }

    @Test
    void aRefusalIsNoOutageForALoginThatMakesNewKeysEachTime() throws IOException {
        Path calls = store.home().resolve("calls");
        Path script = Files.writeString(store.home().resolve("mint"), """
                echo >>%s
                echo '{"Version": 1, "AccessKeyId": "key'$$'", "SecretAccessKey": "s", "SessionToken": "t"}'
                """.formatted(calls));
        configure("[default]\ncredential_process = sh " + script + "\n");
        try (Origin origin = OriginAccess.open(store.settings(), environment)) {
            store.fault(call -> {
                if (call.is("HEAD")) {
                    call.refuse(403, "AccessDenied");
                }
            });
            assertFails(Reason.DENIED, () -> origin.stat(ObjectPath.of("f")));
            assertThat(Files.readAllLines(calls)).hasSize(1);
            Account before = origin.account();

            store.fault(call -> call.refuse(403, "InvalidAccessKeyId"));
            assertFails(Reason.UNREACHABLE, () -> list(origin, "")).contains("renewed");
            assertFails(Reason.DENIED, () -> list(origin, "")).contains("refused the login");
            assertThat(origin.account()).isEqualTo(before).isNotEqualTo(Account.NONE);
        }
    }

    @Test
    void aProfileWithoutALoginLeadsToTheContainersRole() throws IOException {
        configure("[profile plain]\nregion = eu-west-1\n");
        environment.put("AWS_PROFILE", "plain");
        environment.put("AWS_CONTAINER_CREDENTIALS_FULL_URI", service.endpoint() + "/container");
        service.fault(call -> call.reply(200, temporaryKeys("container")));

        assertThat(signatureOfMount()).contains("=container/");
    }

    @Test
    @Tag("long")
    void anInstanceGivesItsRoleAndItsRegion() throws IOException {
        environment.putAll(Map.of(
                "AWS_EC2_METADATA_SERVICE_ENDPOINT", service.endpoint().toString(),
                "AWS_EC2_METADATA_DISABLED", "false",
                "AWS_REGION", "",
                "AWS_DEFAULT_REGION", ""));
        service.fault(call -> {
            String path = call.exchange.getRequestURI().getPath();
            String keys = path.endsWith("credentials/reader") ? temporaryKeys("instance") : "reader";
            call.reply(200, path.endsWith("/document") ? "{\"region\": \"ap-south-2\"}" : keys);
        });

        assertThat(signatureOfMount()).contains("=instance/", "/ap-south-2/");
    }

    @ParameterizedTest
    @ValueSource(booleans = {true, false})
    @Tag("long")
    void singleSignOnUsesTheCachedToken(boolean withSession) throws Exception {
        String start = "https://start.invalid/";
        configure("[default]\nsso_account_id = 123456789012\nsso_role_name = reader\n"
                + (withSession ? "sso_session = lab\n[sso-session lab]\n" : "")
                + "sso_region = eu-west-1\nsso_start_url = " + start + "\n");
        byte[] name = MessageDigest.getInstance("SHA-1").digest(bytes(withSession ? "lab" : start));
        Files.writeString(
                Files.createDirectories(store.home().resolve(".aws/sso/cache"))
                        .resolve(HexFormat.of().formatHex(name) + ".json"),
                "{\"accessToken\": \"cached\", \"expiresAt\": \"" + FOREVER + "\"}");
        service.fault(call -> call.reply(200, """
                {"roleCredentials": {"accessKeyId": "sso", "secretAccessKey": "s", "sessionToken": "t",
                                     "expiration": 4070908800000}}"""));

        assertThat(signatureOfMount()).contains("=sso/");
        assertThat(service.calls().get(0).header("x-amz-sso_bearer_token")).isEqualTo("cached");
    }

    private static String temporaryKeys(String id) {
        return """
                {"Code": "Success", "AccessKeyId": "%s", "SecretAccessKey": "s", "Token": "t", "Expiration": "%s"}
                """.formatted(id, FOREVER);
    }

    private void configure(String config) throws IOException {
        Files.writeString(store.home().resolve("config"), config);
    }

    private String signature() throws IOException {
        store.fault(call -> {});
        try (Origin origin = OriginAccess.open(store.settings(), environment)) {
            list(origin, "");
        }
        return store.calls().get(0).header("Authorization");
    }

    private String signatureOfMount() throws IOException {
        try (Mount mount = new Mount(store)) {
            environment.forEach(mount::environment);
            assertThat(mount.start().file("f")).hasContent("x");
        }
        return store.calls().get(0).header("Authorization");
    }
}
