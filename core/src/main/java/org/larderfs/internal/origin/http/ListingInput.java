package org.larderfs.internal.origin.http;

import java.io.IOException;
import java.io.InputStream;
import java.io.InputStreamReader;
import java.io.Reader;
import java.nio.charset.StandardCharsets;
import java.util.regex.Pattern;
import java.util.zip.GZIPInputStream;
import org.jspecify.annotations.Nullable;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/** The body of a listing, within limits. Parsers wrap what a stream throws, so the first failure is kept here. */
public final class ListingInput extends InputStream {
    private static final long BYTES_MAX = 2L << 30;
    /** A parser holds one entry in memory. */
    private static final long ENTRY_BYTES_MAX = 8L << 20;

    private static final Pattern LATIN = Pattern.compile("(?i)charset=\"?(iso-8859-1|windows-1252)");

    private final Reply reply;
    private final InputStream source;
    private final byte[] tail = new byte[64];
    private long totalBytes;
    private long entryStartBytes;
    private @Nullable LarderException failure;

    public ListingInput(Reply reply) throws LarderException {
        this.reply = reply;
        InputStream raw = new InputStream() {
            @Override
            public int read() throws IOException {
                return readOne(this);
            }

            @Override
            public int read(byte[] into, int offset, int length) throws IOException {
                return reply.read(into, offset, length);
            }
        };
        try {
            source = reply.isEncoded() ? new GZIPInputStream(raw) : raw;
        } catch (IOException e) {
            throw explain(e);
        }
    }

    /** UTF-8, unless the reply says Latin-1. */
    public Reader text() {
        boolean latin = LATIN.matcher(reply.header("Content-Type")).find();
        return new InputStreamReader(this, latin ? StandardCharsets.ISO_8859_1 : StandardCharsets.UTF_8);
    }

    public void entryEnded() {
        entryStartBytes = totalBytes;
    }

    /** What reading failed with, or else that the listing is malformed in the way described. */
    public LarderException failureOr(String problem) {
        return failure != null ? failure : reply.unusable(Reason.BAD_REPLY, problem);
    }

    /** The last bytes that were read. */
    String tail() {
        return new String(tail, StandardCharsets.ISO_8859_1);
    }

    @Override
    public int read() throws IOException {
        return readOne(this);
    }

    @Override
    public int read(byte[] into, int offset, int length) throws IOException {
        if (failure == null && (totalBytes > BYTES_MAX || totalBytes - entryStartBytes > ENTRY_BYTES_MAX)) {
            failure = reply.unusable(Reason.BAD_REPLY, "the listing is over 2 GiB, or one entry over 8 MiB");
        }
        if (failure != null) {
            throw failure;
        }
        try {
            int count = source.read(into, offset, length);
            int kept = Math.min(Math.max(count, 0), tail.length);
            System.arraycopy(tail, kept, tail, 0, tail.length - kept);
            System.arraycopy(into, offset + Math.max(count, 0) - kept, tail, tail.length - kept, kept);
            totalBytes += Math.max(count, 0);
            return count;
        } catch (IOException e) {
            failure = explain(e);
            throw failure;
        }
    }

    /** Fails if reading did, even where the parser took that for the end. */
    void checkWhole() throws LarderException {
        if (failure != null) {
            throw failure;
        }
    }

    private LarderException explain(IOException e) {
        return e instanceof LarderException known
                ? known
                : reply.unusable(Reason.BAD_REPLY, "the listing is compressed in a way that cannot be read");
    }

    private static int readOne(InputStream in) throws IOException {
        byte[] one = new byte[1];
        return in.read(one, 0, 1) < 0 ? -1 : one[0] & 0xFF;
    }
}
