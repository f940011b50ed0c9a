package org.larderfs.internal.origin.s3;

import java.io.IOException;
import java.util.Map;
import java.util.StringJoiner;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.WritableOrigin.Payload;
import org.larderfs.internal.origin.http.Url;
import org.larderfs.internal.util.Names;
import org.larderfs.model.Range;

/** What to ask of a bucket. It is signed anew each time that it is sent. */
public final class S3Request {
    private final String method;
    private final String key;
    private final boolean toBucket;
    private final Map<String, String> query = new TreeMap<>();
    private final Map<String, String> headers = new TreeMap<>();
    private @Nullable Payload payload;

    private S3Request(String method, String key, boolean toBucket) {
        this.method = method;
        this.key = key;
        this.toBucket = toBucket;
    }

    public static S3Request of(String method, String key) {
        return new S3Request(method, key, false);
    }

    static S3Request listing(String prefix) {
        return new S3Request("GET", prefix, true).query("list-type", "2").query("prefix", prefix);
    }

    /** A null value leaves the parameter out. */
    S3Request query(String name, @Nullable String value) {
        if (value != null) {
            query.put(name, value);
        }
        return this;
    }

    /** The name is in lower case. A null value leaves the header out. */
    S3Request header(String name, @Nullable String value) {
        if (value != null) {
            headers.put(name, value);
        }
        return this;
    }

    public S3Request headers(Map<String, String> more) {
        headers.putAll(more);
        return this;
    }

    public S3Request range(Range range) {
        return header("range", "bytes=" + range.offset() + "-" + (range.end() - 1));
    }

    /** Google Cloud Storage unpacks an object that was stored gzipped, and gives no length, unless this is asked. */
    S3Request acceptingGzip() {
        return header("accept-encoding", "gzip");
    }

    /** Reads the content once now, for the checksum that goes ahead of it. */
    public S3Request content(Payload body) throws IOException {
        payload = body;
        return header("content-md5", S3Payloads.md5(body));
    }

    /** Some stores would take a checksum of this for one of the object. */
    S3Request xml(String document) {
        payload = S3Payloads.of(Names.toBytes(document));
        return header("content-type", "application/xml");
    }

    /** Replaces the condition of an earlier attempt. */
    S3Request condition(Map<String, String> condition) {
        headers.keySet().removeIf(name -> name.startsWith("if-"));
        return headers(condition);
    }

    String method() {
        return method;
    }

    /** The key or prefix that a message names. */
    String key() {
        return key;
    }

    Map<String, String> query() {
        return query;
    }

    Map<String, String> headers() {
        return headers;
    }

    @Nullable
    Payload payload() {
        return payload;
    }

    /** Whether the store needs an object's encryption key to answer. */
    boolean touchesContent() {
        return !toBucket && !method.equals("DELETE") && !query.containsKey("tagging");
    }

    /** The key is sent as it is: to S3, a double slash or a dot is part of a name. */
    Url url(Url bucket) {
        String path = toBucket ? bucket.path() : bucket.path() + "/" + Names.percentEncode(key);
        StringJoiner parameters = new StringJoiner("&", "?", "").setEmptyValue("");
        query.forEach((name, value) -> parameters.add(name + "=" + escape(value)));
        return new Url(
                bucket.secure(), bucket.host(), bucket.port(), path.isEmpty() ? "/" : path, parameters.toString());
    }

    /** For a value in a query. */
    static String escape(String value) {
        return Names.percentEncode(value).replace("/", "%2F");
    }
}
