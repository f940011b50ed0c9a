package org.larderfs.internal.origin.s3;

import java.io.IOException;
import java.io.InterruptedIOException;
import java.net.ConnectException;
import java.net.UnknownHostException;
import java.security.cert.CertificateException;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import javax.net.ssl.SSLPeerUnverifiedException;
import javax.xml.stream.XMLStreamException;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.util.Names;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import software.amazon.awssdk.awscore.exception.AwsServiceException;
import software.amazon.awssdk.core.exception.AbortedException;

/** Turns what the SDK throws into a reason and one line for the user. */
final class S3Failures {
    private static final int DETAIL_CHARS_MAX = 200;
    private static final Set<String> EXPIRED = Set.of("ExpiredToken", "TokenRefreshRequired");
    private static final Set<String> BAD_LOGIN = Set.of("InvalidAccessKeyId", "SignatureDoesNotMatch", "InvalidToken");
    private static final Set<String> PASSING = Set.of(
            "InternalError",
            "ServiceUnavailable",
            "RequestTimeout",
            "IncompleteBody",
            "BadDigest",
            "XAmzContentSHA256Mismatch",
            "OperationAborted",
            "ConditionalRequestConflict");

    private S3Failures() {}

    /** {@code subject} names the object and {@code server} the store, both printable. */
    static LarderException translate(Exception failure, String subject, String bucket, String server) {
        Optional<LarderException> ours = cause(failure, LarderException.class);
        if (ours.isPresent()) {
            return ours.get();
        }
        Problem problem = failure instanceof AwsServiceException refusal
                ? ofRefusal(refusal, bucket, server)
                : ofTransport(failure, server);
        return new LarderException(problem.reason, subject + ": " + problem.text, failure);
    }

    /** Whether other credentials could cure this. A reply to HEAD has no body, so it has only its status. */
    static boolean concernsLogin(RuntimeException failure) {
        return failure instanceof AwsServiceException refusal
                && (EXPIRED.contains(code(refusal))
                        || BAD_LOGIN.contains(code(refusal))
                        || refusal.statusCode() == 401
                        || ((refusal.statusCode() == 400 || refusal.statusCode() == 403)
                                && code(refusal).isEmpty()));
    }

    /** The HTTP status behind a failure, or 0. */
    static int status(LarderException failure) {
        return failure.getCause() instanceof AwsServiceException refusal ? refusal.statusCode() : 0;
    }

    static <T extends Throwable> Optional<T> cause(Throwable failure, Class<T> type) {
        Throwable link = failure;
        for (int depth = 0; link != null && depth < 20; depth++) {
            if (type.isInstance(link)) {
                return Optional.of(type.cast(link));
            }
            link = link.getCause();
        }
        return Optional.empty();
    }

    static String brief(@Nullable String text) {
        String whole = Objects.requireNonNullElse(text, "no details").strip();
        return Names.printable(whole.length() > DETAIL_CHARS_MAX ? whole.substring(0, DETAIL_CHARS_MAX) + "…" : whole);
    }

    private static Problem ofRefusal(AwsServiceException refusal, String bucket, String server) {
        int status = refusal.statusCode();
        String code = code(refusal);
        String said = " (" + (code.isEmpty() ? "status " + status : brief(code)) + ")";
        if (EXPIRED.contains(code)) {
            return new Problem(Reason.DENIED, "the AWS credentials have expired" + said + "; renew them");
        }
        if (BAD_LOGIN.contains(code) || status == 401) {
            return new Problem(Reason.DENIED, server + " refused the login" + said + "; check the keys or the profile");
        }
        if (code.equals("NotImplemented") || status == 501) {
            return new Problem(Reason.UNSUPPORTED, server + " does not support this request" + said);
        }
        if (code.equals("QuotaExceeded") || code.equals("EntityTooLarge") || status == 507) {
            return new Problem(Reason.NO_SPACE, server + " has no room for it" + said);
        }
        if (status >= 500 || status == 408 || refusal.isThrottlingException() || PASSING.contains(code)) {
            return new Problem(Reason.UNREACHABLE, server + " is busy or failing" + said);
        }
        if (status / 100 == 3 || code.equals("AuthorizationHeaderMalformed")) {
            String region = refusal.awsErrorDetails()
                    .sdkHttpResponse()
                    .firstMatchingHeader("x-amz-bucket-region")
                    .map(name -> "use --s3-region " + brief(name))
                    .orElse("check --s3-region and --s3-endpoint");
            return new Problem(Reason.BAD_SETTINGS, "the bucket is in another region" + said + "; " + region);
        }
        return switch (code) {
            // Not NOT_FOUND: that would pass for the deletion of whatever was asked for.
            case "NoSuchBucket", "InvalidBucketName" ->
                new Problem(Reason.BAD_SETTINGS, server + " has no bucket '" + bucket + "'; check its name");
            case "RequestTimeTooSkewed" ->
                new Problem(Reason.DENIED, "this machine's clock is too far from that of " + server + "; set it");
            case "InvalidObjectState" -> new Problem(Reason.DENIED, "the object is archived; restore it first");
            case "KeyTooLongError" -> new Problem(Reason.NAME_TOO_LONG, "the key is too long for " + server);
            case "NoSuchUpload" -> new Problem(Reason.NOT_FOUND, server + " no longer has the unfinished upload");
            default -> ofStatus(refusal, server, said);
        };
    }

    private static Problem ofStatus(AwsServiceException refusal, String server, String said) {
        return switch (refusal.statusCode()) {
            case 403 ->
                new Problem(Reason.DENIED, server + " denied access" + said + "; check the login and its permissions");
            case 404 -> new Problem(Reason.NOT_FOUND, "no such object");
            case 412, 416 -> new Problem(Reason.STALE, "the object has changed");
            default ->
                new Problem(
                        Reason.BAD_REPLY,
                        server + " refused the request" + said + ": "
                                + brief(refusal.awsErrorDetails().errorMessage()));
        };
    }

    private static Problem ofTransport(Exception failure, String server) {
        if (cause(failure, CertificateException.class).isPresent()
                || cause(failure, SSLPeerUnverifiedException.class).isPresent()) {
            return new Problem(
                    Reason.DENIED,
                    "the certificate of " + server + " is not trusted, has expired or is for another host;"
                            + " check the endpoint, or give its authority with --ca-file");
        }
        if (cause(failure, UnknownHostException.class).isPresent()) {
            return new Problem(Reason.UNREACHABLE, "unknown host " + server + "; check the endpoint and the region");
        }
        if (cause(failure, ConnectException.class).isPresent()) {
            return new Problem(Reason.UNREACHABLE, "cannot connect to " + server + "; check the endpoint");
        }
        if (cause(failure, InterruptedIOException.class).isPresent() || failure instanceof AbortedException) {
            return new Problem(Reason.UNREACHABLE, server + " did not answer in time");
        }
        Optional<XMLStreamException> garbled = cause(failure, XMLStreamException.class);
        Optional<IOException> broken =
                cause(garbled.map(XMLStreamException::getNestedException).orElse(failure), IOException.class);
        if (broken.isPresent()) {
            return new Problem(
                    Reason.UNREACHABLE,
                    "the connection to " + server + " failed: "
                            + brief(broken.get().getMessage()));
        }
        if (garbled.isPresent()) {
            return new Problem(Reason.BAD_REPLY, server + " did not answer in S3's XML; check the endpoint");
        }
        return new Problem(Reason.BAD_REPLY, "the request to " + server + " failed: " + brief(failure.getMessage()));
    }

    private static String code(AwsServiceException refusal) {
        return refusal.awsErrorDetails() == null
                ? ""
                : Objects.requireNonNullElse(refusal.awsErrorDetails().errorCode(), "");
    }

    private record Problem(Reason reason, String text) {}
}
