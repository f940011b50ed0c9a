package org.larderfs.internal.origin.http;

import java.io.IOException;
import org.apache.hc.client5.http.classic.methods.HttpGet;
import org.apache.hc.core5.http.io.entity.ByteArrayEntity;
import org.apache.hc.core5.http.message.BasicClassicHttpResponse;

/** Replies made from bytes, with no connection behind them. */
final class Replies {
    private static final String URL = "http://127.0.0.1/pub/";

    private Replies() {}

    static Reply of(int status, String contentType, byte[] body) throws IOException {
        BasicClassicHttpResponse response = new BasicClassicHttpResponse(status);
        response.addHeader("Content-Type", contentType);
        response.setEntity(new ByteArrayEntity(body, null));
        Url url = Url.ofSpec(URL);
        return new Reply(new HttpCall("GET", url), url, new HttpGet(URL), response);
    }
}
