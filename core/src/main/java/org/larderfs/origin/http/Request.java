package org.larderfs.origin.http;

import java.util.LinkedHashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.larderfs.origin.WritableOrigin.Payload;

/** What to ask of a server. It can be sent again, to a redirect's target. */
public final class Request {
    final String method;
    final Url url;
    final Map<String, String> headers = new LinkedHashMap<>();

    @Nullable
    String xml;

    @Nullable
    Payload payload;

    @Nullable
    Url destination;

    boolean stopsAtSlash;

    public Request(String method, Url url) {
        this.method = method;
        this.url = url;
    }

    public Request header(String name, String value) {
        headers.put(name, value);
        return this;
    }

    public Request xml(String body) {
        xml = body;
        return this;
    }

    public Request payload(Payload body) {
        payload = body;
        return this;
    }

    public Request destination(Url target) {
        destination = target;
        return this;
    }

    /** A redirect that only adds a slash is the answer: it shows a directory, without the cost of its index. */
    Request stopAtSlash() {
        stopsAtSlash = true;
        return this;
    }

    boolean onlyReads() {
        return method.equals("GET") || method.equals("HEAD") || method.equals("PROPFIND");
    }
}
