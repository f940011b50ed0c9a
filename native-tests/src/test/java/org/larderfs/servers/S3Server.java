package org.larderfs.servers;

import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.larderfs.Settings;
import software.amazon.awssdk.auth.credentials.AwsBasicCredentials;
import software.amazon.awssdk.auth.credentials.StaticCredentialsProvider;
import software.amazon.awssdk.core.checksums.RequestChecksumCalculation;
import software.amazon.awssdk.core.checksums.ResponseChecksumValidation;
import software.amazon.awssdk.core.sync.RequestBody;
import software.amazon.awssdk.regions.Region;
import software.amazon.awssdk.services.s3.S3Client;
import software.amazon.awssdk.services.s3.model.S3Object;

/** A real S3 server with one bucket. The origin is a prefix in it, behind a relay that counts. */
public abstract class S3Server implements TestServer {
    public static final String BUCKET = "pantry";
    public static final String PREFIX = "top shelf/";
    public static final String KEY_ID = "larder-test-id";
    public static final String SECRET = "larder-test-secret";

    protected final Path home = Files.createTempDirectory("larder-s3");
    protected final int port = ServerProcess.freePort();
    private final List<ServerProcess> processes = new ArrayList<>();
    private final Relay relay =
            new Relay(new InetSocketAddress(InetAddress.getLoopbackAddress(), port), HttpMeter::new);
    private final S3Client client = S3Client.builder()
            .endpointOverride(URI.create("http://127.0.0.1:" + port))
            .forcePathStyle(true)
            .region(Region.US_EAST_1)
            .credentialsProvider(StaticCredentialsProvider.create(AwsBasicCredentials.create(KEY_ID, SECRET)))
            .requestChecksumCalculation(RequestChecksumCalculation.WHEN_REQUIRED)
            .responseChecksumValidation(ResponseChecksumValidation.WHEN_REQUIRED)
            .serviceConfiguration(s3 -> s3.chunkedEncodingEnabled(false).expectContinueEnabled(false))
            .build();

    protected S3Server() throws IOException {
        try {
            launch();
            client.createBucket(request -> request.bucket(BUCKET));
        } catch (IOException | RuntimeException e) {
            close();
            throw e;
        }
    }

    /** Starts the server on {@link #port}. Runs before the fields of a subclass are set. */
    protected abstract void launch() throws IOException;

    protected final void adopt(ServerProcess process) {
        processes.add(0, process);
    }

    /** Goes to the server directly, so it is not counted. */
    public S3Client client() {
        return client;
    }

    public Relay relay() {
        return relay;
    }

    public URI endpoint() {
        return URI.create("http://127.0.0.1:" + relay.port());
    }

    @Override
    public String spec() {
        return "s3://" + BUCKET + "/" + PREFIX;
    }

    @Override
    public List<String> mountArguments() {
        return List.of("--s3-endpoint", endpoint().toString());
    }

    @Override
    public Map<String, String> environment() {
        return login(home);
    }

    /** The test login, and none of the user's own AWS settings. */
    static Map<String, String> login(Path home) {
        return Map.of(
                "AWS_ACCESS_KEY_ID", KEY_ID,
                "AWS_SECRET_ACCESS_KEY", SECRET,
                "AWS_SESSION_TOKEN", "",
                "AWS_PROFILE", "",
                "AWS_CA_BUNDLE", "",
                "AWS_REGION", "us-east-1",
                "AWS_CONFIG_FILE", home.resolve("config").toString(),
                "AWS_SHARED_CREDENTIALS_FILE", home.resolve("credentials").toString(),
                "AWS_EC2_METADATA_DISABLED", "true");
    }

    @Override
    public Settings settings() {
        return Settings.of(spec()).s3Endpoint(endpoint());
    }

    @Override
    public void put(String path, byte[] content) {
        client.putObject(request -> request.bucket(BUCKET).key(PREFIX + path), RequestBody.fromBytes(content));
    }

    @Override
    public void delete(String path) {
        client.deleteObject(request -> request.bucket(BUCKET).key(PREFIX + path));
    }

    @Override
    public byte[] get(String path) {
        return client.getObjectAsBytes(request -> request.bucket(BUCKET).key(PREFIX + path))
                .asByteArrayUnsafe();
    }

    @Override
    public List<String> files(String directory) {
        String prefix = PREFIX + (directory.isEmpty() ? "" : directory + "/");
        return client.listObjectsV2Paginator(request -> request.bucket(BUCKET).prefix(prefix)).contents().stream()
                .map(S3Object::key)
                .filter(key -> !key.endsWith("/"))
                .map(key -> key.substring(prefix.length()))
                .sorted()
                .toList();
    }

    public int unfinishedUploads() {
        return client.listMultipartUploads(request -> request.bucket(BUCKET))
                .uploads()
                .size();
    }

    @Override
    public Traffic traffic() {
        return relay.traffic();
    }

    @Override
    public void resetTraffic() {
        relay.reset();
    }

    @Override
    public final void close() throws IOException {
        client.close();
        relay.close();
        processes.forEach(ServerProcess::close);
        DirectoryTestOrigin.deleteTree(home);
    }
}
