package org.larderfs.internal.origin.s3;

import java.io.Closeable;
import java.io.IOException;
import java.net.URI;
import java.time.Duration;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.OriginSettings;
import org.larderfs.internal.origin.http.Tls;
import org.larderfs.internal.util.Names;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import software.amazon.awssdk.auth.credentials.AwsCredentials;
import software.amazon.awssdk.awscore.retry.AwsRetryStrategy;
import software.amazon.awssdk.core.checksums.RequestChecksumCalculation;
import software.amazon.awssdk.core.checksums.ResponseChecksumValidation;
import software.amazon.awssdk.http.SdkHttpClient;
import software.amazon.awssdk.http.apache5.Apache5HttpClient;
import software.amazon.awssdk.services.s3.S3Client;
import software.amazon.awssdk.services.s3.S3ClientBuilder;

/**
 * The SDK's client for one bucket. It is built at the first request, makes one attempt at each, and fails only with
 * {@link LarderException}.
 */
public final class S3Connection implements Closeable {
    /** A stat is two requests at once, and uploads come on top. */
    private static final int CONNECTIONS_MAX = 3 * OriginSettings.REQUESTS_MAX;

    /** The transport counts milliseconds in an int. */
    private static final Duration TIMEOUT_MAX = Duration.ofMillis(Integer.MAX_VALUE);

    private final S3Location location;
    private final OriginSettings settings;

    @Nullable
    private volatile AwsConventions conventions;

    @Nullable
    private volatile Session session;

    private volatile boolean closed;

    public S3Connection(S3Location location, OriginSettings settings) {
        this.location = location;
        this.settings = settings;
    }

    public S3Location location() {
        return location;
    }

    /** Buckets of one name at two endpoints are different buckets, so an endpoint is part of the URL. */
    public String url(String key) throws LarderException {
        String base = conventions().endpoint().map(endpoint -> endpoint + "/").orElse("s3://");
        return base + location.bucket() + "/" + Names.percentEncode(key);
    }

    /** Runs one request about {@code key}, which serves the error message. */
    public <T> T call(String key, Request<T> request) throws LarderException {
        Session current = session();
        AwsCredentials used = current.credentials.current();
        try {
            return request.send(current.client);
        } catch (IOException e) {
            throw failure(key, e);
        } catch (RuntimeException e) {
            if (S3Failures.concernsLogin(e) && current.credentials.replaced(used)) {
                throw new LarderException(
                        Reason.UNREACHABLE, location.display(key) + ": the AWS credentials have just been renewed");
            }
            throw failure(key, e);
        }
    }

    /** For what goes wrong after {@link #call} has returned a stream. */
    LarderException failure(String key, Exception cause) {
        Session current = session;
        return closed || current == null
                ? closedFailure()
                : S3Failures.translate(cause, location.display(key), location.bucket(), current.server);
    }

    LarderException failure(Reason reason, String key, String text) {
        return new LarderException(reason, location.display(key) + ": " + text);
    }

    @Override
    public synchronized void close() {
        closed = true;
        Session current = session;
        if (current != null) {
            current.transport.close();
            current.client.close();
            current.credentials.close();
        }
    }

    private AwsConventions conventions() throws LarderException {
        AwsConventions known = conventions;
        if (known == null) {
            known = new AwsConventions(settings);
            conventions = known;
        }
        return known;
    }

    private Session session() throws LarderException {
        Session current = session;
        return current == null || closed ? start() : current;
    }

    private synchronized Session start() throws LarderException {
        if (closed) {
            throw closedFailure();
        }
        Session current = session;
        if (current == null) {
            current = newSession(conventions());
            session = current;
        }
        return current;
    }

    private Session newSession(AwsConventions aws) throws LarderException {
        Optional<URI> endpoint = aws.endpoint();
        S3ClientBuilder builder = S3Client.builder()
                .region(aws.region())
                .forcePathStyle(endpoint.isPresent())
                .crossRegionAccessEnabled(endpoint.isEmpty())
                // Many compatible stores refuse the SDK's checksum trailers and chunked signatures.
                .requestChecksumCalculation(RequestChecksumCalculation.WHEN_REQUIRED)
                .responseChecksumValidation(ResponseChecksumValidation.WHEN_REQUIRED)
                .serviceConfiguration(s3 -> s3.chunkedEncodingEnabled(false))
                .overrideConfiguration(client -> client.retryStrategy(AwsRetryStrategy.doNotRetry())
                        .addExecutionInterceptor(new ListingRepair())
                        .defaultProfileFile(aws.profiles())
                        .defaultProfileName(aws.profileName()));
        endpoint.ifPresent(builder::endpointOverride);
        SdkHttpClient transport = newTransport(aws);
        S3Credentials credentials = new S3Credentials(settings, aws);
        try {
            S3Client client = builder.httpClient(transport)
                    .credentialsProvider(credentials)
                    .build();
            return new Session(
                    client,
                    transport,
                    credentials,
                    endpoint.map(URI::getAuthority).orElse("Amazon S3"));
        } catch (RuntimeException e) {
            transport.close();
            credentials.close();
            throw new LarderException(
                    Reason.BAD_SETTINGS, "the AWS settings cannot be used: " + S3Failures.brief(e.getMessage()), e);
        }
    }

    private SdkHttpClient newTransport(AwsConventions aws) throws LarderException {
        Duration timeout = settings.timeout().compareTo(TIMEOUT_MAX) > 0 ? TIMEOUT_MAX : settings.timeout();
        Apache5HttpClient.Builder builder = Apache5HttpClient.builder()
                .maxConnections(CONNECTIONS_MAX)
                .connectionTimeout(timeout)
                .connectionAcquisitionTimeout(timeout)
                .socketTimeout(timeout)
                // It costs a round trip. The S3 client still asks for it before large bodies.
                .expectContinueEnabled(false)
                .tlsSocketStrategy(new Tls(aws.certificates(), settings.environment()));
        return new StallGuard(builder.build(), timeout);
    }

    private LarderException closedFailure() {
        return new LarderException(Reason.UNREACHABLE, "the connection to " + location.display("") + " is closed");
    }

    /** One use of the client. */
    @FunctionalInterface
    public interface Request<T> {
        T send(S3Client client) throws IOException;
    }

    private record Session(S3Client client, SdkHttpClient transport, S3Credentials credentials, String server) {}
}
