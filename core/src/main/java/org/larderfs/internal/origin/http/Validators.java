package org.larderfs.internal.origin.http;

import java.time.Instant;
import java.time.OffsetDateTime;
import java.time.format.DateTimeFormatter;
import java.time.format.DateTimeParseException;
import java.util.Optional;
import java.util.concurrent.TimeUnit;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.apache.hc.client5.http.utils.DateUtils;
import org.larderfs.model.Attributes;
import org.larderfs.model.Version;

/**
 * What a reply or a listing says about a file's version.
 *
 * @param etag as it was sent, or empty
 * @param modifiedSeconds 0 if unknown
 * @param seenSeconds the server's clock when it answered
 */
public record Validators(String etag, long modifiedSeconds, long seenSeconds) {
    private static final String WEAK = "weak:";
    /** Compressing servers and proxies add these to a tag, some even when they did not compress. */
    private static final Pattern CODING = Pattern.compile("[-;](gzip|br|zstd|deflate)$");

    private static final Pattern APACHE = Pattern.compile("(?:\\p{XDigit}+-){1,2}(\\p{XDigit}{1,15})");

    private static final Pattern NO_DIGIT = Pattern.compile("[^0-9A-Za-z]+");
    private static final Pattern SIZE = Pattern.compile("\\d{1,18}");

    /** How a reply compares with the version that was expected. */
    enum Comparison {
        SAME,
        /** The tags differ, and no time says more. */
        OTHER_TAG,
        OTHER_TIME,
        UNKNOWN
    }

    public static Validators of(Reply reply) {
        return new Validators(reply.tag(), parseSeconds(reply.header("Last-Modified")), clockOf(reply));
    }

    public static long clockOf(Reply reply) {
        long date = parseSeconds(reply.header("Date"));
        return date == 0 ? Instant.now().getEpochSecond() : date;
    }

    /** An HTTP date, or the ISO 8601 that some WebDAV servers write instead; 0 if it is neither. */
    public static long parseSeconds(String text) {
        if (text.isEmpty()) {
            return 0;
        }
        try {
            DateTimeFormatter format = Character.isDigit(text.charAt(0)) && text.indexOf('-') == 4
                    ? DateTimeFormatter.ISO_OFFSET_DATE_TIME
                    : DateTimeFormatter.RFC_1123_DATE_TIME;
            return OffsetDateTime.parse(text, format).toEpochSecond();
        } catch (DateTimeParseException e) {
            Instant older = DateUtils.parseStandardDate(text);
            return older == null ? 0 : older.getEpochSecond();
        }
    }

    /** -1 if the text is no size. */
    public static long parseSize(String text) {
        return SIZE.matcher(text).matches() ? Long.parseLong(text) : -1;
    }

    public long mtimeNanos() {
        return TimeUnit.SECONDS.toNanos(modifiedSeconds);
    }

    public boolean isEmpty() {
        return opaqueTag().isEmpty() && modifiedSeconds == 0;
    }

    public Attributes file(long sizeBytes) {
        String tag = opaqueTag();
        boolean weak = etag.startsWith("W/");
        Version version = tag.isEmpty()
                ? Version.ofTime(mtimeNanos(), sizeBytes)
                : weak && !isApaches(tag)
                        ? new Version(WEAK + modifiedSeconds + ":" + tag, false)
                        : Version.ofEtag(tag);
        boolean sameTick = modifiedSeconds == seenSeconds || modifiedSeconds == seenSeconds + 1;
        boolean provisional = sameTick && (weak || !holdsFinerTime(tag));
        return Attributes.file(sizeBytes, mtimeNanos(), provisional ? version.asProvisional() : version);
    }

    /**
     * Whether the tag visibly contains the mtime with a fraction of a second, as those of Apache, rclone and newer Caddy
     * do. Any other tag may be made from whole seconds and a size, even if it is hashed.
     */
    private boolean holdsFinerTime(String tag) {
        for (String word : NO_DIGIT.split(tag)) {
            for (int radix : new int[] {10, 16, 36}) {
                for (long perSecond = 1000; perSecond <= 1_000_000_000; perSecond *= 1000) {
                    if (startsWithTime(word, radix, perSecond)) {
                        return true;
                    }
                }
            }
        }
        return false;
    }

    private boolean startsWithTime(String word, int radix, long perSecond) {
        int digits = Long.toString(modifiedSeconds * perSecond, radix).length();
        try {
            long time = word.length() < digits ? 0 : Long.parseLong(word, 0, digits, radix);
            return time / perSecond == modifiedSeconds && time % perSecond != 0;
        } catch (NumberFormatException e) {
            return false;
        }
    }

    /**
     * Apache's tag ends in the mtime in microseconds. It is weak for a second and then strong, which must not look
     * like a change of the file.
     */
    private boolean isApaches(String tag) {
        Matcher time = APACHE.matcher(tag);
        return time.matches() && TimeUnit.MICROSECONDS.toSeconds(Long.parseLong(time.group(1), 16)) == modifiedSeconds;
    }

    /** Compares whatever both sides have. */
    Comparison compare(Attributes expected) {
        String version = expected.version().tag();
        Optional<String> strong = expected.version().etag();
        String expectedTag = strong.orElse(
                version.startsWith(WEAK) ? version.substring(version.indexOf(':', WEAK.length()) + 1) : "");
        boolean tagsKnown = !expectedTag.isEmpty() && !opaqueTag().isEmpty();
        boolean sameTag = tagsKnown && expectedTag.equals(opaqueTag());
        boolean timesKnown = modifiedSeconds != 0 && expected.mtimeNanos() != 0;
        if (timesKnown && mtimeNanos() != expected.mtimeNanos() && !(sameTag && strong.isPresent())) {
            return Comparison.OTHER_TIME;
        }
        if (tagsKnown) {
            return sameTag ? Comparison.SAME : Comparison.OTHER_TAG;
        }
        return timesKnown && expectedTag.isEmpty() ? Comparison.SAME : Comparison.UNKNOWN;
    }

    private String opaqueTag() {
        String tag = etag.startsWith("W/") ? etag.substring(2) : etag;
        if (tag.length() >= 2 && tag.startsWith("\"") && tag.endsWith("\"")) {
            tag = tag.substring(1, tag.length() - 1);
        }
        return CODING.matcher(tag).replaceFirst("");
    }
}
