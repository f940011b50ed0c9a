package org.larderfs.internal.origin.s3;

import java.io.IOException;
import java.net.UnknownHostException;
import java.security.cert.CertificateException;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;
import javax.net.ssl.SSLPeerUnverifiedException;
import org.apache.hc.client5.http.HttpHostConnectException;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.util.Names;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/** Turns what went wrong into a reason and one line for the user. */
final class S3Failures {
    private static final int DETAIL_CHARS_MAX = 200;
    private static final int CAUSES_MAX = 20;
    private static final Set<String> EXPIRED = Set.of("ExpiredToken", "TokenRefreshRequired");
    private static final Set<String> BAD_LOGIN = Set.of("InvalidAccessKeyId", "SignatureDoesNotMatch", "InvalidToken");
    private static final Set<String> THROTTLED = Set.of(
            "SlowDown",
            "Throttling",
            "ThrottlingException",
            "TooManyRequests",
            "RequestLimitExceeded",
            "KMS.ThrottlingException");
    private static final Set<String> PASSING = Set.of(
            "InternalError",
            "ServiceUnavailable",
            "RequestTimeout",
            "IncompleteBody",
            "BadDigest",
            "XAmzContentSHA256Mismatch",
            "OperationAborted",
            "ConditionalRequestConflict");

    private final S3Location location;
    private final String server;

    /** {@code server} is what messages call the store. */
    S3Failures(S3Location location, String server) {
        this.location = location;
        this.server = server;
    }

    /** Whether other credentials could cure this. They cannot cure what a policy denies. */
    static boolean concernsLogin(S3Refusal refusal) {
        return EXPIRED.contains(refusal.code()) || BAD_LOGIN.contains(refusal.code()) || refusal.status() == 401;
    }

    /** Whether the store knew the login, and its policy forbade the request. */
    static boolean isForbidden(IOException failure) {
        return S3Refusal.codeOf(failure).equals("AccessDenied");
    }

    /** Whether the caller of an origin tries again after this failure. */
    static boolean isPassing(IOException failure) {
        return LarderException.is(failure, Reason.UNREACHABLE);
    }

    LarderException ofRefusal(String key, S3Refusal refusal) {
        Diagnosis diagnosis = diagnose(refusal);
        return new LarderException(diagnosis.reason, location.display(key) + ": " + diagnosis.text, refusal);
    }

    /** Says in S3's terms why there was no connection. Any other failure, a payload's included, stays as it is. */
    IOException ofConnecting(String key, IOException failure) {
        String text;
        if (!(failure instanceof LarderException known)) {
            return failure;
        } else if (cause(failure, CertificateException.class).isPresent()
                || cause(failure, SSLPeerUnverifiedException.class).isPresent()) {
            text = "the certificate of " + server + " is not trusted, has expired or is for another host;"
                    + " check the endpoint, or give its authority with --ca-file";
        } else if (failure.getCause() instanceof UnknownHostException unknown) {
            text = "unknown host " + brief(unknown.getMessage()) + "; check the endpoint and the region";
        } else if (failure.getCause() instanceof HttpHostConnectException refused) {
            text = "cannot connect to " + refused.getHost() + "; check the endpoint and any proxy";
            text = text.replaceFirst("https?://", "");
        } else {
            return failure;
        }
        return new LarderException(known.reason(), location.display(key) + ": " + text, failure.getCause());
    }

    static <T extends Throwable> Optional<T> cause(Throwable failure, Class<T> type) {
        return chain(failure).stream().filter(type::isInstance).findFirst().map(type::cast);
    }

    /** The failure and its causes. */
    static List<Throwable> chain(Throwable failure) {
        return Stream.iterate(failure, Objects::nonNull, Throwable::getCause)
                .limit(CAUSES_MAX)
                .toList();
    }

    static String brief(@Nullable String text) {
        String whole = Objects.requireNonNullElse(text, "no details").strip();
        return Names.printable(whole.length() > DETAIL_CHARS_MAX ? whole.substring(0, DETAIL_CHARS_MAX) + "…" : whole);
    }

    private Diagnosis diagnose(S3Refusal refusal) {
        int status = refusal.status();
        String code = refusal.code();
        String said = " (" + (code.isEmpty() ? "status " + status : brief(code)) + ")";
        if (EXPIRED.contains(code)) {
            return new Diagnosis(Reason.DENIED, "the AWS credentials have expired" + said + "; renew them");
        }
        if (concernsLogin(refusal)) {
            return new Diagnosis(
                    Reason.DENIED, server + " refused the login" + said + "; check the keys or the profile");
        }
        if (code.endsWith("NotImplemented") || status == 501) {
            return new Diagnosis(Reason.UNSUPPORTED, server + " does not support this request" + said);
        }
        if (code.equals("QuotaExceeded") || code.equals("EntityTooLarge") || status == 413 || status == 507) {
            return new Diagnosis(Reason.NO_SPACE, server + " has no room for it" + said);
        }
        if (status >= 500 || status == 408 || status == 429 || THROTTLED.contains(code) || PASSING.contains(code)) {
            return new Diagnosis(Reason.UNREACHABLE, server + " is busy or failing" + said);
        }
        if (refusal.concernsRegion()) {
            String advice = refusal.region().isEmpty()
                    ? "check --s3-region and --s3-endpoint"
                    : "use --s3-region " + brief(refusal.region());
            return new Diagnosis(Reason.BAD_SETTINGS, "the bucket is in another region" + said + "; " + advice);
        }
        if (status / 100 == 3) {
            return new Diagnosis(
                    Reason.UNREACHABLE,
                    server + " redirects the request" + said + ", perhaps to a maintenance or login page;"
                            + " if that lasts, check the endpoint");
        }
        return switch (code) {
            // Not NOT_FOUND: that would pass for the deletion of whatever was asked for.
            case "NoSuchBucket", "InvalidBucketName", "NoSuchAccessPoint" ->
                new Diagnosis(
                        Reason.BAD_SETTINGS, server + " has no bucket '" + location.bucket() + "'; check its name");
            case "RequestTimeTooSkewed" ->
                new Diagnosis(Reason.DENIED, "this machine's clock is too far from that of " + server + "; set it");
            case "InvalidObjectState" -> new Diagnosis(Reason.DENIED, "the object is archived; restore it first");
            case "KeyTooLongError" -> new Diagnosis(Reason.NAME_TOO_LONG, "the key is too long for " + server);
            case "NoSuchUpload" -> new Diagnosis(Reason.NOT_FOUND, server + " no longer has the unfinished upload");
            default -> diagnoseStatus(refusal, said);
        };
    }

    private Diagnosis diagnoseStatus(S3Refusal refusal, String said) {
        String detail = refusal.getMessage() == null ? "" : ": " + brief(refusal.getMessage());
        return switch (refusal.status()) {
            case 403 ->
                new Diagnosis(
                        Reason.DENIED,
                        server + " denied access" + said + detail + "; check the login and its permissions");
            case 404 -> new Diagnosis(Reason.NOT_FOUND, "no such object");
            case 407 -> new Diagnosis(Reason.DENIED, "the proxy wants a login" + said + "; check its variable");
            case 412, 416 -> new Diagnosis(Reason.STALE, "the object has changed");
            default -> new Diagnosis(Reason.BAD_REPLY, server + " refused the request" + said + detail);
        };
    }

    private record Diagnosis(Reason reason, String text) {}
}
