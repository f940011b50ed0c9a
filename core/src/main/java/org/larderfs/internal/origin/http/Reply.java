package org.larderfs.internal.origin.http;

import java.io.Closeable;
import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.StandardCharsets;
import java.util.Locale;
import java.util.Set;
import java.util.TreeSet;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.zip.GZIPInputStream;
import org.apache.hc.client5.http.classic.methods.HttpUriRequestBase;
import org.apache.hc.core5.http.ClassicHttpResponse;
import org.apache.hc.core5.http.Header;
import org.apache.hc.core5.http.HttpEntity;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.RetryAfter;
import org.larderfs.internal.util.Names;
import org.larderfs.internal.util.Sizes;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/** A server's answer. Its connection is kept if the body was read to its end, and dropped otherwise. */
public final class Reply implements Closeable {
    private static final int DISCARD_BYTES_MAX = 32 * 1024;
    private static final Pattern MAX_AGE = Pattern.compile("(?i)max-age=([1-9]\\d{0,8})");
    private static final Set<Integer> REDIRECTS = Set.of(301, 302, 303, 307, 308);

    /** How nginx, Go's servers and Apache refuse plain HTTP. */
    private static final Pattern WANTS_TLS = Pattern.compile("to (HTTPS port|an HTTPS server|an SSL-enabled server)");

    private final HttpCall request;
    private final Url url;
    private final HttpUriRequestBase sent;
    private final ClassicHttpResponse response;
    private final InputStream content;
    private String linkedTag = "";
    private String loginAdvice = "";
    private long reusableSeconds = Long.MAX_VALUE;

    Reply(HttpCall request, Url url, HttpUriRequestBase sent, ClassicHttpResponse response) throws IOException {
        this.request = request;
        this.url = url;
        this.sent = sent;
        this.response = response;
        HttpEntity entity = response.getEntity();
        content = entity == null ? InputStream.nullInputStream() : entity.getContent();
    }

    public int status() {
        return response.getCode();
    }

    /** Where the answer came from, after redirects. */
    public Url url() {
        return url;
    }

    /** All values of a header, joined with commas; empty if there is none. */
    public String header(String name) {
        String joined = "";
        for (Header header : response.getHeaders(name)) {
            String value = header.getValue().strip();
            joined = joined.isEmpty() || joined.equals(value) ? value : joined + ", " + value;
        }
        return joined;
    }

    /** The names of all headers, in lower case. */
    public Set<String> headerNames() {
        Set<String> names = new TreeSet<>();
        for (Header header : response.getHeaders()) {
            names.add(header.getName().toLowerCase(Locale.ROOT));
        }
        return names;
    }

    /** Returns this if the status is a success. */
    public Reply successful() throws LarderException {
        if (!isSuccess()) {
            throw failure();
        }
        return this;
    }

    void adviseLogin(String advice) {
        loginAdvice = advice;
    }

    /** Ends the reply and explains its status. */
    public LarderException failure() {
        String page = status() == 400 ? startOfPage() : "";
        if (url.secure() && page.contains("SSL certificate")) {
            return unusable(Reason.DENIED, "the server wants a valid client certificate (HTTP 400)");
        }
        if (!url.secure() && WANTS_TLS.matcher(page).find()) {
            return unusable(Reason.BAD_REPLY, "the server speaks only TLS on this port; write https:// or davs://");
        }
        return failure(status());
    }

    /** The same for a status that the body gives. */
    public LarderException failure(int status) {
        discard();
        LarderException failure =
                HttpFailures.ofStatus(request.method(), url, status, sent.containsHeader("Authorization"), loginAdvice);
        return RetryAfter.attach(failure, header("Retry-After"), header("Date"));
    }

    /** Ends the reply and gives the failure to throw. */
    public LarderException unusable(Reason reason, String problem) {
        close();
        return new LarderException(reason, url + ": " + problem);
    }

    /** Reads a short body away, to keep the connection. */
    public void discard() {
        try {
            long length = contentLength();
            if (length <= DISCARD_BYTES_MAX) {
                byte[] scratch = new byte[isHead() || length == 0 ? 1 : 4096];
                for (int total = 0, count = 0; count >= 0 && total <= DISCARD_BYTES_MAX; total += count) {
                    count = read(scratch, 0, scratch.length);
                }
            }
        } catch (IOException e) {
            // The status has been heard, and that was all we wanted.
            return;
        } finally {
            close();
        }
    }

    /** Closing the stream instead would download the rest. After its end this does nothing. */
    @Override
    public void close() {
        sent.cancel();
    }

    /** As {@link InputStream#read(byte[], int, int)}. */
    public int read(byte[] into, int offset, int length) throws LarderException {
        try {
            int count = content.read(into, offset, length);
            request.reportProgress();
            return count;
        } catch (IOException e) {
            close();
            throw HttpFailures.ofTransfer(url, e);
        }
    }

    /** The whole body of a document, which a server may compress although asked not to. */
    public byte[] readAll(int bytesMax) throws IOException {
        try (InputStream in = isEncoded() ? new GZIPInputStream(content) : content) {
            byte[] bytes = in.readNBytes(bytesMax + 1);
            if (bytes.length > bytesMax) {
                throw unusable(Reason.BAD_REPLY, "the reply is over " + Sizes.format(bytesMax));
            }
            return bytes;
        } catch (IOException e) {
            close();
            throw HttpFailures.ofTransfer(url, e);
        }
    }

    /** Reads at least one byte. */
    int readSome(byte[] into, int offset, int length) throws LarderException {
        int count = read(into, offset, length);
        if (count < 0) {
            throw unusable(Reason.UNREACHABLE, "the reply ended early");
        }
        return count;
    }

    /** -1 if unknown. */
    public long contentLength() {
        return header("Transfer-Encoding").isEmpty() ? Validators.parseSize(header("Content-Length")) : -1;
    }

    /** Whether a cut connection can be told from the body's end. */
    boolean isFramed() {
        return contentLength() >= 0 || !header("Transfer-Encoding").isEmpty();
    }

    boolean isEncoded() {
        String encoding = header("Content-Encoding");
        return !encoding.isEmpty() && !encoding.equalsIgnoreCase("identity");
    }

    boolean isHead() {
        return request.method().equals("HEAD");
    }

    public boolean isHtml() {
        return header("Content-Type").toLowerCase(Locale.ROOT).contains("html");
    }

    /** Takes over what a redirect on the way to this reply has said about its target. */
    void follows(Reply redirect) {
        linkedTag = redirect.linkedTag.isEmpty() ? redirect.header("X-Linked-Etag") : redirect.linkedTag;
        Matcher age = MAX_AGE.matcher(redirect.header("Cache-Control"));
        reusableSeconds =
                Math.min(redirect.reusableSeconds, age.find() ? Long.parseLong(age.group(1)) : Long.MAX_VALUE);
    }

    /** The file's tag. A Hugging Face redirect states it, because the store that it leads to has tags of its own. */
    String tag() {
        return linkedTag.isEmpty() ? header("ETag") : linkedTag;
    }

    /** For how long the redirects that led here hold; {@code Long.MAX_VALUE} if they state no lifetime. */
    long reusableSeconds() {
        return reusableSeconds;
    }

    /** Whether a cache on the way has answered from its own copy. */
    boolean isFromCache() {
        return Validators.parseSize(header("Age")) > 0;
    }

    boolean isSuccess() {
        return status() / 100 == 2;
    }

    @Nullable
    Url redirect() {
        if (!REDIRECTS.contains(status()) || header("Location").isEmpty()) {
            return null;
        }
        Url next = url.resolve(Names.fromBytes(header("Location").getBytes(StandardCharsets.ISO_8859_1)));
        // The origin's own query may be its login, and servers leave it out when they add a slash.
        return next != null && next.query().isEmpty() && next.sameServer(url) && isSlashed(next)
                ? url.asDirectory()
                : next;
    }

    boolean redirectsToSlash() {
        Url next = redirect();
        // Some servers write the name unescaped, so that a ? or # in it cuts the path short.
        String raw = Names.fromBytes(header("Location").getBytes(StandardCharsets.ISO_8859_1));
        return next != null
                && (isSlashed(next) || (!url.endsInSlash() && raw.endsWith(Names.percentDecode(url.path()) + "/")));
    }

    /** nginx completes the handshake without a client certificate, and then refuses in an error page. */
    private String startOfPage() {
        try {
            return new String(content.readNBytes(512), StandardCharsets.ISO_8859_1);
        } catch (IOException e) {
            return "";
        }
    }

    private boolean isSlashed(Url next) {
        return !url.endsInSlash() && next.endsInSlash() && next.segments().equals(url.segments());
    }
}
