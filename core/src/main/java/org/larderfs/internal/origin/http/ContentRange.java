package org.larderfs.internal.origin.http;

import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;

/**
 * A Content-Range header.
 *
 * @param range null if it names none, or an impossible one
 * @param totalBytes -1 if unknown
 */
public record ContentRange(@Nullable Range range, long totalBytes) {
    private static final Pattern FORM =
            Pattern.compile("(?i)bytes[ =]*(?:(\\d{1,18})-(-?\\d{1,18})|\\*)(?:/(\\d{1,18}|\\*))?");

    public static ContentRange parse(String header) {
        Matcher parts = FORM.matcher(header.strip());
        if (!parts.matches()) {
            return new ContentRange(null, -1);
        }
        long total = parts.group(3) == null ? -1 : Validators.parseSize(parts.group(3));
        long first = parts.group(1) == null ? 0 : Long.parseLong(parts.group(1));
        long last = parts.group(1) == null ? -1 : Long.parseLong(parts.group(2));
        return new ContentRange(first <= last ? Range.between(first, last + 1) : null, total);
    }

    /** The range, provided that it belongs to an object of the expected size. */
    Range within(long sizeBytes, Reply reply) throws LarderException {
        if (totalBytes >= 0 && totalBytes != sizeBytes) {
            throw Downloads.changed(reply);
        }
        if (range == null || range.end() > sizeBytes) {
            throw reply.unusable(Reason.BAD_REPLY, "the reply has no valid Content-Range");
        }
        return range;
    }
}
