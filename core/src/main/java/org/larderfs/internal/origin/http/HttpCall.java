package org.larderfs.internal.origin.http;

import java.util.LinkedHashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.WritableOrigin.Payload;

/** What to ask of a server. It can be sent again, to a redirect's target. */
public final class HttpCall {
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

    public HttpCall(String method, Url url) {
        this.method = method;
        this.url = url;
    }

    public HttpCall header(String name, String value) {
        headers.put(name, value);
        return this;
    }

    public HttpCall xml(String body) {
        xml = body;
        return this;
    }

    public HttpCall payload(Payload body) {
        payload = body;
        return this;
    }

    public HttpCall destination(Url target) {
        destination = target;
        return this;
    }

    /** A redirect that only adds a slash is the answer: it shows a directory, without the cost of its index. */
    HttpCall stopAtSlash() {
        stopsAtSlash = true;
        return this;
    }

    boolean onlyReads() {
        return method.equals("GET") || method.equals("HEAD") || method.equals("PROPFIND");
    }
}
