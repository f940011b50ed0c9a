package org.larderfs.origin;

import static org.assertj.core.api.Assertions.assertThat;
import static org.larderfs.origin.OriginCalls.assertFails;
import static org.larderfs.origin.OriginCalls.bytes;
import static org.larderfs.origin.OriginCalls.readAll;

import java.io.IOException;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.larderfs.OriginAccess;
import org.larderfs.Settings;
import org.larderfs.internal.origin.Origin;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.servers.Nginx;
import org.larderfs.servers.S3Mock;
import org.larderfs.servers.S3Mock.Call;

/** Where the endpoint, the region and the credentials come from. */
@Timeout(120)
class S3LoginTest {
    private S3Mock store;
    private Map<String, String> environment;

    @BeforeEach
    void start() throws IOException {
        assertThat(System.getenv("AWS_EC2_METADATA_DISABLED")).isEqualTo("true");
        store = new S3Mock();
        store.put("f", bytes("x"));
        environment = new HashMap<>(store.environment());
        environment.keySet().removeAll(List.of("AWS_ACCESS_KEY_ID", "AWS_REGION"));
    }

    @AfterEach
    void stop() throws IOException {
        store.close();
    }

    @Test
    void anonymousRequestsAreNotSigned() throws IOException {
        environment.put("AWS_ACCESS_KEY_ID", "unused");

        assertThat(firstCall(store.settings().s3Anonymous(true)).header("Authorization"))
                .isNull();
    }

    @Test
    void aNamedCredentialsFileThatYieldsNothingIsNamed() throws IOException {
        Path file = store.home().resolve("named");
        environment.put("AWS_SHARED_CREDENTIALS_FILE", file.toString());
        assertFails(Reason.DENIED, () -> signature(store.settings())).contains(file.toString(), "does not exist");

        Files.writeString(file, "[other]\naws_access_key_id = a\naws_secret_access_key = b\n");
        assertFails(Reason.DENIED, () -> signature(store.settings())).contains("no keys under [default]");

        Files.writeString(file, "[default]\naws_access_key_id =\u00A0pasted\naws_secret_access_key = b\n");
        assertThat(signature(store.settings())).contains("=pasted/");
    }

    @Test
    void optionsComeBeforeVariablesAndVariablesBeforeFiles() throws IOException {
        writeCredentials("usual");
        Files.writeString(store.home().resolve("config"), """
                [profile lab]
                region = eu-north-1
                aws_access_key_id = of-lab
                aws_secret_access_key = secret
                services = local
                [services local]
                s3 =
                  endpoint_url = %s
                """.formatted(store.endpoint()));
        assertThat(signature(store.settings())).contains("=usual/", "/us-east-1/");

        environment.put("AWS_PROFILE", "lab");
        assertThat(signature(store.settings())).contains("=of-lab/", "/eu-north-1/");
        try (Origin origin = OriginAccess.open(Settings.of(store.spec()), environment)) {
            assertThat(origin.url(ObjectPath.of("a b"))).isEqualTo(store.endpoint() + "/bucket/a%20b");
        }

        environment.putAll(Map.of("AWS_ACCESS_KEY_ID", "given", "AWS_DEFAULT_REGION", "west"));
        assertThat(signature(store.settings())).contains("=given/", "/west/");
        assertThat(signature(store.settings().s3Profile("lab").s3Region("east")))
                .contains("=of-lab/", "/east/");
    }

    @Test
    void aFileIsReadAsTheCommandLineReadsIt() throws IOException {
        Files.writeString(
                store.home().resolve("credentials"),
                "\uFEFF[default]\r\nAWS_ACCESS_KEY_ID=Pasted\r\naws_secret_access_key: se=cret\r\n");

        assertThat(signature(store.settings())).contains("=Pasted/");
    }

    @Test
    void aCredentialProgramRunsAtTheFirstRequestAndNotBefore() throws IOException {
        Path ran = store.home().resolve("ran");
        Path script = Files.writeString(store.home().resolve("login.sh"), """
                touch %s
                echo '{"Version": 1, "AccessKeyId": "made", "SecretAccessKey": "secret", "SessionToken": "token"}'
                """.formatted(ran));
        Files.writeString(store.home().resolve("config"), "[default]\ncredential_process = sh " + script + "\n");

        try (Origin origin = OriginAccess.open(store.settings(), environment)) {
            origin.url(ObjectPath.ROOT);
            assertThat(ran).doesNotExist();
            origin.stat(ObjectPath.ROOT);
        }
        assertThat(store.calls().get(0).header("x-amz-security-token")).isEqualTo("token");
    }

    @Test
    void expiredCredentialsAreLookedUpAgain() throws IOException {
        writeCredentials("old");
        try (Origin origin = OriginAccess.open(store.settings(), environment)) {
            assertThat(readAll(origin, "f")).isEqualTo(bytes("x"));
            store.fault(call -> {
                if (call.header("Authorization").contains("=old/")) {
                    call.refuse(400, "ExpiredToken");
                }
            });
            writeCredentials("new");

            assertFails(Reason.UNREACHABLE, () -> readAll(origin, "f")).contains("renewed");
            assertThat(readAll(origin, "f")).isEqualTo(bytes("x"));
        }
    }

    @Test
    void whatIsMissingOrMalformedIsNamed() throws IOException {
        assertFails(Reason.DENIED, () -> firstCall(store.settings())).contains("--s3-anonymous");
        assertFails(Reason.BAD_SETTINGS, () -> firstCall(store.settings().s3Profile("typo")))
                .contains("'typo'");
        assertFails(Reason.BAD_SETTINGS, () -> firstCall(store.settings().s3Region("eu west")))
                .contains("region");
        for (String endpoint : List.of("localhost:9000", "ftp://127.0.0.1", "http://me:hush@127.0.0.1")) {
            assertFails(Reason.BAD_SETTINGS, () -> firstCall(store.settings().s3Endpoint(URI.create(endpoint))))
                    .contains("endpoint")
                    .doesNotContain("hush");
        }
        for (String spec : List.of("s3://", "s3://id:hush@bucket", "s3://bucket/a//b", "s3://bucket/..")) {
            assertFails(Reason.BAD_SETTINGS, () -> OriginAccess.open(Settings.of(spec), environment))
                    .doesNotContain("hush");
        }
        Files.writeString(store.home().resolve("credentials"), "[default]\nhush\n");
        assertFails(Reason.BAD_SETTINGS, () -> firstCall(store.settings()))
                .contains("credentials")
                .doesNotContain("hush");
        assertThat(store.calls()).isEmpty();
    }

    @Test
    void anEndpointThatIsDownIsNamed() throws IOException {
        Settings stopped;
        try (S3Mock other = new S3Mock()) {
            stopped = other.settings().s3Anonymous(true);
        }

        assertFails(Reason.UNREACHABLE, () -> firstCall(stopped)).contains("cannot connect to 127.0.0.1:");
    }

    @Test
    void aCertificateMustBeTrustedAndForTheHost() throws IOException {
        try (Nginx secure = Nginx.start("https", "return 200 '" + S3Mock.page(false, null, "") + "';")) {
            Path authority = secure.certificates().certificate("ca");
            Settings settings = store.settings().s3Anonymous(true).s3Endpoint(URI.create(secure.spec()));
            assertFails(Reason.DENIED, () -> statRoot(settings)).contains("certificate", "--ca-file");

            environment.put("AWS_CA_BUNDLE", authority.toString());
            statRoot(settings);
            environment.remove("AWS_CA_BUNDLE");
            statRoot(settings.caFile(authority));

            settings.s3Endpoint(URI.create("https://localhost:" + secure.port()));
            assertFails(Reason.DENIED, () -> statRoot(settings)).contains("another host");
        }
    }

    private void statRoot(Settings settings) throws IOException {
        try (Origin origin = OriginAccess.open(settings, environment)) {
            origin.stat(ObjectPath.ROOT);
        }
    }

    private void writeCredentials(String keyId) throws IOException {
        Files.writeString(
                store.home().resolve("credentials"),
                "[default]\naws_access_key_id = " + keyId + "\naws_secret_access_key = secret\n");
    }

    private String signature(Settings settings) throws IOException {
        return firstCall(settings).header("Authorization");
    }

    private Call firstCall(Settings settings) throws IOException {
        store.fault(call -> {});
        statRoot(settings);
        return store.calls().get(0);
    }
}
