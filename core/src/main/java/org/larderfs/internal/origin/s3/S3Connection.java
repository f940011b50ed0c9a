package org.larderfs.internal.origin.s3;

import java.io.ByteArrayOutputStream;
import java.io.Closeable;
import java.io.IOException;
import java.net.URI;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.Account;
import org.larderfs.internal.origin.OriginSettings;
import org.larderfs.internal.origin.RetryAfter;
import org.larderfs.internal.origin.WritableOrigin.Payload;
import org.larderfs.internal.origin.http.Connections;
import org.larderfs.internal.origin.http.HttpCall;
import org.larderfs.internal.origin.http.Reply;
import org.larderfs.internal.origin.http.Url;
import org.larderfs.internal.util.Names;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import software.amazon.awssdk.auth.credentials.AwsCredentials;
import software.amazon.awssdk.core.exception.SdkClientException;
import software.amazon.awssdk.regions.providers.InstanceProfileRegionProvider;

/**
 * Sends signed requests to one bucket, on the HTTP connections that all origins use. The SDK's own client is left out,
 * since it costs several times the CPU; the SDK still provides credentials, endpoints and signatures.
 *
 * <p>A request is one attempt. It is repeated here only when the store's refusal teaches how to ask: with the bucket's
 * region, or by the store's clock.
 */
public final class S3Connection implements Closeable {
    private static final int DOCUMENT_BYTES_MAX = 16 << 20;
    private static final int ERROR_BYTES_MAX = 64 << 10;
    private static final int CORRECTIONS_MAX = 2;

    private final S3Location location;
    private final OriginSettings settings;
    private final StoreHeaders headers;
    private volatile @Nullable AwsConventions conventions;
    private volatile @Nullable Link link;
    private volatile boolean closed;

    /** Makes no request. */
    public S3Connection(S3Location location, OriginSettings settings) throws LarderException {
        this.location = location;
        this.settings = settings;
        headers = new StoreHeaders(settings.s3());
    }

    public S3Location location() {
        return location;
    }

    public StoreHeaders headers() {
        return headers;
    }

    /** Buckets of one name at two endpoints are different buckets, so an endpoint is part of the URL. */
    public String url(String key) throws LarderException {
        String base = conventions().endpoint().map(endpoint -> endpoint + "/").orElse("s3://");
        return base + location.bucket() + "/" + Names.percentEncode(key);
    }

    /** With settings that cannot work there is no account, and the next request says why. */
    Account account() {
        try {
            Link current = link;
            return (current == null ? connect() : current).credentials.account();
        } catch (LarderException e) {
            return Account.NONE;
        }
    }

    /** Returns the reply if its status is a success. The caller closes it. */
    public Reply send(S3Request request) throws IOException {
        Link current = link();
        for (int corrections = 0; ; corrections++) {
            AwsCredentials keys = current.credentials.current();
            S3Endpoint endpoint = current.endpoint();
            Reply reply = current.exchange(request, endpoint, keys);
            if (reply.status() / 100 == 2) {
                current.credentials.accepted(keys);
                return reply;
            }
            S3Refusal refusal = new S3Refusal(reply, errorOf(reply));
            if (corrections < CORRECTIONS_MAX && current.learnsFrom(refusal, endpoint)) {
                continue;
            }
            if (S3Failures.concernsLogin(refusal) && current.credentials.replaced(keys)) {
                throw failure(Reason.UNREACHABLE, request.key(), "the AWS credentials have just been renewed");
            }
            throw RetryAfter.attach(
                    current.failures.ofRefusal(request.key(), refusal),
                    reply.header("Retry-After"),
                    reply.header("Date"));
        }
    }

    /**
     * Reads a reply's document. A store may send the status of a success first, then white space while it works, and
     * then an error, so that is thrown here. The caller must still check that the document is the one it asked for.
     *
     * @param progressed is run whenever some of the reply arrives
     */
    S3Xml document(S3Request request, Runnable progressed) throws IOException {
        try (Reply reply = send(request)) {
            byte[] bytes = read(reply, DOCUMENT_BYTES_MAX, progressed);
            if (bytes.length > DOCUMENT_BYTES_MAX) {
                throw failure(Reason.BAD_REPLY, request.key(), "the store's reply is over 16 MiB");
            }
            S3Xml document = S3Xml.parse(bytes);
            if (document.name().equals("Error")) {
                throw link().failures.ofRefusal(request.key(), new S3Refusal(reply, document));
            }
            return document;
        }
    }

    /** What is already gone is no failure. */
    void delete(S3Request request) throws IOException {
        try {
            send(request).discard();
        } catch (LarderException e) {
            if (e.reason() != Reason.NOT_FOUND) {
                throw e;
            }
        }
    }

    /** Reads a body to its end, or until there is more than {@code bytesMax}. */
    static byte[] read(Reply reply, int bytesMax, Runnable progressed) throws IOException {
        ByteArrayOutputStream body = new ByteArrayOutputStream();
        byte[] buffer = new byte[8 << 10];
        for (int count; body.size() <= bytesMax && (count = reply.read(buffer, 0, buffer.length)) >= 0; ) {
            body.write(buffer, 0, count);
            progressed.run();
        }
        return body.toByteArray();
    }

    LarderException failure(Reason reason, String key, String text) {
        return new LarderException(reason, location.display(key) + ": " + text);
    }

    @Override
    public synchronized void close() {
        closed = true;
        Link current = link;
        if (current != null) {
            current.connections.close();
            current.credentials.close();
        }
    }

    private static S3Xml errorOf(Reply reply) throws IOException {
        try (reply) {
            byte[] body = read(reply, ERROR_BYTES_MAX, () -> {});
            return body.length == 0 ? S3Xml.NONE : S3Xml.parse(body);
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

    private Link link() throws LarderException {
        Link current = link;
        return current == null || closed ? connect() : current;
    }

    private synchronized Link connect() throws LarderException {
        if (closed) {
            throw new LarderException(Reason.UNREACHABLE, "the connection to " + location.display("") + " is closed");
        }
        Link current = link;
        if (current == null) {
            current = new Link(conventions());
            link = current;
        }
        return current;
    }

    /** What is built at the first request. */
    private final class Link {
        private final AwsConventions aws;
        private final S3Failures failures;
        private final S3Credentials credentials;
        private final Connections connections;
        private final @Nullable S3Signer signer;
        private volatile S3Endpoint endpoint;
        private volatile boolean mayAskInstance;

        Link(AwsConventions aws) throws LarderException {
            this.aws = aws;
            failures = new S3Failures(
                    location, aws.endpoint().map(URI::getAuthority).orElse("Amazon S3"));
            endpoint = S3Endpoint.resolve(aws, location, aws.region().orElse(S3Endpoint.DEFAULT_REGION));
            credentials = new S3Credentials(settings, aws);
            // Reading a bundle of authorities takes a tenth of a second.
            connections = new Connections(
                    endpoint.bucketUrl(), endpoint.bucketUrl().secure() ? aws.connectionSettings() : settings);
            signer = settings.s3().anonymous() ? null : new S3Signer(settings.clock());
            mayAskInstance = aws.region().isEmpty() && credentials.comeFromInstance();
        }

        /** An instance is asked for its region only once it has given credentials: elsewhere that would be a wait. */
        S3Endpoint endpoint() throws LarderException {
            if (mayAskInstance) {
                mayAskInstance = false;
                try {
                    moveTo(new InstanceProfileRegionProvider().getRegion().id());
                } catch (SdkClientException e) {
                    // The store's first refusal will name the region.
                    return endpoint;
                }
            }
            return endpoint;
        }

        Reply exchange(S3Request request, S3Endpoint target, AwsCredentials keys) throws IOException {
            Url url = request.url(target.bucketUrl());
            HttpCall call = new HttpCall(request.method(), url);
            Map<String, String> all = headers.of(request);
            Payload payload = request.payload();
            if (payload != null) {
                call.payload(payload);
            }
            if (!target.takesMd5()) {
                all.remove("content-md5");
            }
            if (signer != null) {
                signer.sign(request, url, target, keys, all);
            }
            all.forEach(call::header);
            try {
                return connections.exchange(call);
            } catch (IOException e) {
                throw failures.ofConnecting(request.key(), e);
            }
        }

        /** Whether the request would be another by now. */
        boolean learnsFrom(S3Refusal refusal, S3Endpoint used) throws LarderException {
            if (refusal.code().equals("RequestTimeTooSkewed")) {
                return signer != null && signer.adoptClock(refusal.dateSeconds());
            }
            // A redirect away from an endpoint and region that the user chose is not cured by another signature.
            boolean chosen = refusal.status() / 100 == 3
                    && aws.endpoint().isPresent()
                    && aws.region().isPresent();
            if (refusal.concernsRegion() && !chosen) {
                moveTo(refusal.region());
                return !endpoint.equals(used);
            }
            return false;
        }

        private void moveTo(String region) throws LarderException {
            if (AwsConventions.isRegion(region)) {
                endpoint = S3Endpoint.resolve(aws, location, region);
            }
        }
    }
}
