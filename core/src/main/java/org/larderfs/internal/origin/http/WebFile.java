package org.larderfs.internal.origin.http;

import java.io.IOException;
import org.larderfs.internal.util.IoSupplier;
import org.larderfs.model.Attributes;

/**
 * The version of a file that is to be read.
 *
 * @param stat asks the origin for the file's attributes now
 * @param mayGrow whether a longer file counts as this version with more bytes at its end
 */
public record WebFile(Url url, Attributes expected, IoSupplier<Attributes> stat, boolean mayGrow) {
    public WebFile(Url url, Attributes expected, IoSupplier<Attributes> stat) {
        this(url, expected, stat, false);
    }

    /** The size of the file that a successful reply must be of. A whole page of HTML may only stand in for the file. */
    long sizeIn(Reply reply) {
        long stated = !mayGrow || reply.isEncoded()
                ? -1
                : reply.status() == 206
                        ? ContentRange.parse(reply.header("Content-Range")).totalBytes()
                        : reply.isHtml() ? -1 : reply.contentLength();
        return Math.max(stated, expected.sizeBytes());
    }

    boolean isCurrent() throws IOException {
        return stat.get().matches(expected);
    }
}
