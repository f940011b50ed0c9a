package org.larderfs.internal.origin.http;

import java.util.ArrayList;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.larderfs.internal.util.Names;

/** Tells a user who has given a bucket's web address, which has no HTML index, how to mount the bucket. */
final class BucketUrls {
    /** The group is the bucket, if the host names it. */
    private static final Pattern AMAZON =
            Pattern.compile("(?:(.+)\\.)?s3(?:[.-][a-z0-9.-]+)?\\.amazonaws\\.com(?:\\.cn)?");

    private static final Pattern OTHER =
            Pattern.compile("(?:(.+)\\.)?(storage\\.googleapis\\.com|[0-9a-f]+\\.r2\\.cloudflarestorage\\.com)");

    private BucketUrls() {}

    static boolean isKnown(Url url) {
        return AMAZON.matcher(url.host()).matches() || OTHER.matcher(url.host()).matches();
    }

    /** A CDN in front of a bucket passes this header on too, which is why the advice also names the file list. */
    static boolean isBucket(Url url, Reply reply) {
        return isKnown(url) || !reply.header("x-amz-request-id").isEmpty();
    }

    static String advice(Url url) {
        Matcher amazon = AMAZON.matcher(url.host());
        Matcher other = OTHER.matcher(url.host());
        String bucket = amazon.matches() ? amazon.group(1) : other.matches() ? other.group(1) : null;
        String endpoint = other.matches() ? "https://" + other.group(2) : url.server();
        List<String> names = new ArrayList<>(url.segments());
        if (bucket != null) {
            names.add(0, bucket);
        }
        return "this is an S3 bucket: mount s3://"
                + (names.isEmpty() ? "BUCKET" : Names.printable(String.join("/", names)))
                + (amazon.matches() ? "" : " with --s3-endpoint " + endpoint)
                + " (add --s3-anonymous if it is public), or name its files with --file-list";
    }
}
