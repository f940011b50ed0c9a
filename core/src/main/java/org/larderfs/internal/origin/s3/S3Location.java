package org.larderfs.internal.origin.s3;

import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.larderfs.internal.util.Names;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/**
 * A bucket and a prefix in it, and the keys that paths below them stand for.
 *
 * @param bucket its name, Ceph's {@code TENANT:NAME}, or the ARN of an access point
 * @param prefix empty, or ends with a slash
 */
public record S3Location(String bucket, String prefix) {
    private static final int KEY_BYTES_MAX = 1024;
    private static final String ACCESS_POINT =
            "arn:[a-z-]+:s3[a-z-]*:[a-z0-9-]*:\\d*:(?:outpost[/:][a-z0-9-]+[/:])?accesspoint[/:][a-z0-9.-]+";

    /** Digits alone after the colon are a port, given by mistake. */
    private static final String TENANT = "\\w{0,254}:(?!\\d+(?:/|\\z))";

    private static final Pattern URL = Pattern.compile(
            "(?is)s3://(" + ACCESS_POINT + "|(?:" + TENANT + ")?[a-z0-9][a-z0-9._-]{0,254})(?:/(.*?)/?)?");

    /** As in the AWS tools, the prefix is taken literally: it has no percent escapes and no query. */
    public static S3Location parse(String url) throws LarderException {
        Matcher parts = URL.matcher(url);
        if (!parts.matches()) {
            // Not repeated here: people put keys before the bucket's name.
            throw new LarderException(
                    Reason.BAD_SETTINGS,
                    "an S3 address is s3://BUCKET or s3://BUCKET/PREFIX, with no login, host or port;"
                            + " give another server with --s3-endpoint");
        }
        String prefix = parts.group(2) == null ? "" : parts.group(2);
        if (prefix.isEmpty()) {
            return new S3Location(parts.group(1), "");
        }
        for (String name : prefix.split("/", -1)) {
            if (name.isEmpty() || name.equals(".") || name.equals("..")) {
                throw new LarderException(
                        Reason.BAD_SETTINGS,
                        "the prefix in " + Names.printable(url) + " has an empty, '.' or '..' part; give a plain one");
            }
        }
        return new S3Location(parts.group(1), prefix + "/");
    }

    /** The same however it was spelled, with no final slash. */
    public String url() {
        return ("s3://" + bucket + "/" + prefix).replaceFirst("/\\z", "");
    }

    /** The key of a file. */
    public String key(ObjectPath path) throws LarderException {
        return checked(prefix + path.text());
    }

    /** What the keys in a directory start with. It is also the key of the directory's marker. */
    String directoryKey(ObjectPath path) throws LarderException {
        return path.isRoot() ? prefix : checked(prefix + path.text() + "/");
    }

    /** Whether the path's key could go on with this ending. One of the greatest length has no room even for a slash. */
    boolean hasRoomFor(ObjectPath path, String ending) {
        return Names.toBytes(prefix + path.text() + ending).length <= KEY_BYTES_MAX;
    }

    boolean isAccessPoint() {
        return bucket.matches("arn:.*:.*");
    }

    /** The value of the header that names a copy's source. */
    String copySource(String key) {
        return Names.percentEncode(bucket + (isAccessPoint() ? "/object/" : "/") + key);
    }

    /** For messages. */
    String display(String key) {
        return "s3://" + bucket + "/" + Names.printable(key);
    }

    /** Fails for a key that S3 cannot hold. */
    String checked(String key) throws LarderException {
        if (!Names.isUnicode(key)) {
            throw new LarderException(Reason.INVALID, display(key) + ": S3 takes only names that are valid UTF-8");
        }
        if (Names.toBytes(key).length > KEY_BYTES_MAX) {
            throw new LarderException(
                    Reason.NAME_TOO_LONG, display(key) + ": S3 takes keys of at most " + KEY_BYTES_MAX + " bytes");
        }
        return key;
    }
}
