package org.larderfs.internal.origin.http;

import java.io.Closeable;
import java.io.IOException;
import java.util.LinkedHashMap;
import java.util.Map;
import org.larderfs.internal.origin.OriginSettings;
import org.larderfs.internal.util.Names;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/** Sends a web server's requests: logs in, and follows redirects with the same method and headers. */
public final class Transport implements Closeable {
    private static final int REDIRECTS_MAX = 10;

    private final Logins logins;
    private final Connections connections;

    public Transport(String spec, OriginSettings settings) throws LarderException {
        Url origin = Url.ofSpec(spec);
        logins = new Logins(origin, Names.percentDecode(Url.user(spec)), settings);
        connections = new Connections(origin, settings);
    }

    /** Returns the last reply, whatever its status. Every request starts at the origin, so no signed URL expires. */
    public Reply send(HttpCall request) throws IOException {
        Url url = request.url();
        for (int redirects = 0; redirects <= REDIRECTS_MAX; redirects++) {
            Reply reply = exchange(request, url);
            if (reply.status() == 401 && logins.renew()) {
                reply.discard();
                reply = exchange(request, url);
            }
            Url next = reply.redirect();
            if (next == null
                    || (reply.status() == 303 && !request.onlyReads())
                    || (request.stopsAtSlash() && reply.redirectsToSlash())) {
                return reply;
            }
            reply.discard();
            url = next;
        }
        throw new LarderException(Reason.BAD_REPLY, request.url() + ": more than " + REDIRECTS_MAX + " redirects");
    }

    @Override
    public void close() {
        connections.close();
    }

    private Reply exchange(HttpCall request, Url url) throws IOException {
        Map<String, String> headers = new LinkedHashMap<>();
        headers.put("Accept", "*/*");
        headers.put("Accept-Encoding", "identity");
        // A cache on the way must ask the server, or changes would show later than our own TTL promises.
        headers.put("Cache-Control", "max-age=0");
        headers.putAll(request.headersFor(url));
        String authorization = logins.authorization(url);
        if (authorization != null) {
            headers.put("Authorization", authorization);
        }
        return connections.exchange(request, url, headers);
    }
}
