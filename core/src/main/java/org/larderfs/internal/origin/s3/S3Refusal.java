package org.larderfs.internal.origin.s3;

import java.io.IOException;
import org.larderfs.internal.origin.http.Reply;
import org.larderfs.internal.origin.http.Validators;

/** What a store said in refusing a request. It is the cause of the failure that callers see. */
final class S3Refusal extends Exception {
    private static final long serialVersionUID = 1;

    private final int status;
    private final String code;
    private final String region;
    private final long dateSeconds;

    /** An error that comes after the headers of a success has no status of its own, so its code stands for one. */
    S3Refusal(Reply reply, S3Xml body) {
        super(body.textOf("Message"), null, false, false);
        code = body.name().equals("Error") ? body.valueOf("Code") : "";
        status = reply.status() / 100 != 2
                ? reply.status()
                : switch (code) {
                    case "AccessDenied" -> 403;
                    case "NoSuchKey", "NoSuchUpload" -> 404;
                    case "ConditionalRequestConflict" -> 409;
                    case "PreconditionFailed" -> 412;
                    case "InvalidPart", "InvalidPartOrder", "EntityTooSmall", "InvalidRequest" -> 400;
                    default -> 500;
                };
        String named = reply.header("x-amz-bucket-region");
        region = named.isEmpty() ? body.valueOf("Region") : named;
        dateSeconds = Validators.parseSeconds(reply.header("Date"));
    }

    /** The HTTP status behind a failure, or 0. */
    static int statusOf(IOException failure) {
        return failure.getCause() instanceof S3Refusal refusal ? refusal.status : 0;
    }

    /** The error code behind a failure, or the empty string. */
    static String codeOf(IOException failure) {
        return failure.getCause() instanceof S3Refusal refusal ? refusal.code : "";
    }

    int status() {
        return status;
    }

    /** Empty if the reply had none, as one to HEAD never has. */
    String code() {
        return code;
    }

    /** The bucket's region, or the empty string if the store named none. */
    String region() {
        return region;
    }

    /** The store's clock, or 0. */
    long dateSeconds() {
        return dateSeconds;
    }

    /** Whether the request went to another region than the bucket's, or was signed for one. */
    boolean concernsRegion() {
        return code.equals("AuthorizationHeaderMalformed")
                || code.equals("IllegalLocationConstraintException")
                || code.equals("PermanentRedirect")
                || (!region.isEmpty() && (status / 100 == 3 || (status == 400 && code.isEmpty())));
    }
}
