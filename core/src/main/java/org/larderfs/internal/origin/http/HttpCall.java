package org.larderfs.internal.origin.http;

import java.time.Duration;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.WritableOrigin.Payload;

/** What to ask of a server. It can be sent again, to a redirect's target. */
public final class HttpCall {
    private final String method;
    private final Url url;
    private final Map<String, Function<Url, String>> headers = new LinkedHashMap<>();
    private @Nullable String xml;
    private @Nullable Payload payload;
    private Runnable progressed = () -> {};
    private Duration workTime = Duration.ZERO;
    private boolean stopsAtSlash;

    public HttpCall(String method, Url url) {
        this.method = method;
        this.url = url;
    }

    public HttpCall header(String name, String value) {
        return header(name, target -> value);
    }

    /** A header that is made from the URL to which the request goes in the end. */
    public HttpCall header(String name, Function<Url, String> value) {
        headers.put(name, value);
        return this;
    }

    public HttpCall xml(String body) {
        xml = body;
        return this;
    }

    public HttpCall payload(Payload body) {
        payload = body;
        return progressed(body::progressed);
    }

    /** Names what to run at each sign that the server is at work: an interim reply, or bytes of the last one. */
    public HttpCall progressed(Runnable listener) {
        progressed = listener;
        return this;
    }

    /** Lets the server work in silence for so long once it has the request, before the timeout starts to count. */
    public HttpCall workTime(Duration time) {
        workTime = time;
        return this;
    }

    /** A redirect that only adds a slash is the answer: it shows a directory, without the cost of its index. */
    HttpCall stopAtSlash() {
        stopsAtSlash = true;
        return this;
    }

    String method() {
        return method;
    }

    Url url() {
        return url;
    }

    Map<String, String> headersFor(Url target) {
        Map<String, String> values = new LinkedHashMap<>();
        headers.forEach((name, value) -> values.put(name, value.apply(target)));
        return values;
    }

    @Nullable
    String xml() {
        return xml;
    }

    @Nullable
    Payload payload() {
        return payload;
    }

    void reportProgress() {
        progressed.run();
    }

    Duration workTime() {
        return workTime;
    }

    boolean stopsAtSlash() {
        return stopsAtSlash;
    }

    boolean onlyReads() {
        return method.equals("GET") || method.equals("HEAD") || method.equals("PROPFIND");
    }
}
