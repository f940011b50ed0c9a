package org.larderfs.internal.origin.s3;

import java.time.Instant;
import java.time.ZoneOffset;
import java.util.Locale;
import java.util.Map;
import org.larderfs.internal.origin.http.Url;
import org.larderfs.internal.task.Clock;
import software.amazon.awssdk.auth.credentials.AwsCredentials;
import software.amazon.awssdk.http.SdkHttpMethod;
import software.amazon.awssdk.http.SdkHttpRequest;
import software.amazon.awssdk.http.auth.aws.signer.AwsV4HttpSigner;
import software.amazon.awssdk.http.auth.spi.signer.HttpSigner;
import software.amazon.awssdk.http.auth.spi.signer.SignRequest;

/** Signs requests with the SDK's Signature Version 4. A body is covered by its Content-MD5, and not hashed again. */
final class S3Signer {
    /** Stores allow 15 minutes. A smaller difference is not why they refused. */
    private static final long SKEW_MILLIS_MIN = 4 * 60_000;

    private final AwsV4HttpSigner signer = AwsV4HttpSigner.create();
    private final Clock clock;
    private volatile long offsetMillis;

    S3Signer(Clock clock) {
        this.clock = clock;
    }

    /** Adds the signature's headers. Only Amazon's own and the content's are signed: proxies change some others. */
    void sign(S3Request request, Url url, S3Endpoint endpoint, AwsCredentials keys, Map<String, String> headers) {
        SdkHttpRequest.Builder plain = SdkHttpRequest.builder()
                .method(SdkHttpMethod.fromValue(request.method()))
                .protocol(url.secure() ? "https" : "http")
                .host(url.host().contains(":") ? "[" + url.host() + "]" : url.host())
                .port(url.port())
                .encodedPath(url.path());
        request.query().forEach(plain::putRawQueryParameter);
        headers.forEach((name, value) -> {
            if (name.startsWith("x-amz-") || name.startsWith("content-")) {
                plain.putHeader(name, StoreHeaders.toText(value));
            }
        });
        Instant now = Instant.ofEpochMilli(clock.epochMillis() + offsetMillis);
        signer.sign(SignRequest.builder(keys)
                        .request(plain.build())
                        .putProperty(AwsV4HttpSigner.SERVICE_SIGNING_NAME, endpoint.service())
                        .putProperty(AwsV4HttpSigner.REGION_NAME, endpoint.region())
                        .putProperty(AwsV4HttpSigner.DOUBLE_URL_ENCODE, false)
                        .putProperty(AwsV4HttpSigner.NORMALIZE_PATH, false)
                        .putProperty(AwsV4HttpSigner.PAYLOAD_SIGNING_ENABLED, false)
                        .putProperty(HttpSigner.SIGNING_CLOCK, java.time.Clock.fixed(now, ZoneOffset.UTC))
                        .build())
                .request()
                .forEachHeader((name, values) -> {
                    String lowerCase = name.toLowerCase(Locale.ROOT);
                    if (!lowerCase.equals("host")) {
                        headers.putIfAbsent(lowerCase, values.get(0));
                    }
                });
    }

    /** Signs by the store's clock from now on, and returns true, if that is far from this machine's. */
    boolean adoptClock(long storeSeconds) {
        long skewMillis = storeSeconds * 1000 - clock.epochMillis();
        if (storeSeconds == 0 || Math.max(Math.abs(skewMillis), Math.abs(offsetMillis)) < SKEW_MILLIS_MIN) {
            return false;
        }
        offsetMillis = skewMillis;
        return true;
    }
}
