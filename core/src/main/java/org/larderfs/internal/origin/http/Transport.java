package org.larderfs.internal.origin.http;

import java.io.Closeable;
import java.io.IOException;
import java.util.LinkedHashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.Account;
import org.larderfs.internal.origin.OriginSettings;
import org.larderfs.internal.util.Names;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/** Sends a web server's requests: logs in, and follows redirects with the same method and headers. */
public final class Transport implements Closeable {
    private static final int REDIRECTS_MAX = 10;

    private final @Nullable Logins logins;
    private final Connections connections;
    private final StandInPages standIns;
    private final Account accountWithoutLogin;

    /** @param spec the origin's URL as the user gave it */
    public Transport(String spec, OriginSettings settings) throws LarderException {
        this(Url.ofSpec(spec), new Logins(Url.ofSpec(spec), Names.percentDecode(Url.user(spec)), settings), settings);
    }

    private Transport(Url origin, @Nullable Logins logins, OriginSettings settings) throws LarderException {
        this.logins = logins;
        connections = new Connections(origin, settings);
        standIns = new StandInPages(origin, this::follow);
        accountWithoutLogin = connections.certificateOwner().equals(Account.NONE)
                        && !origin.query().isEmpty()
                ? Account.ofSecret("the URL's query", origin.query())
                : connections.certificateOwner();
    }

    /** For a server that is not the origin, and so must not see its login. */
    public static Transport withoutLogin(Url server, OriginSettings settings) throws LarderException {
        return new Transport(server, null, settings);
    }

    /** Returns the last reply, whatever its status, unless a redirect has led to a {@linkplain StandInPages stand-in}. */
    public Reply send(HttpCall request) throws IOException {
        Reply reply = follow(request);
        try {
            standIns.refuseRedirected(request.url(), reply);
        } catch (IOException e) {
            reply.close();
            throw e;
        }
        return reply;
    }

    Account account() {
        Account login = logins == null ? Account.NONE : logins.account();
        return login.equals(Account.NONE) ? accountWithoutLogin : login;
    }

    StandInPages standIns() {
        return standIns;
    }

    @Override
    public void close() {
        connections.close();
    }

    private Reply follow(HttpCall request) throws IOException {
        Url url = request.url();
        Reply redirect = null;
        for (int redirects = 0; redirects <= REDIRECTS_MAX; redirects++) {
            Reply reply = exchange(request, url);
            if (reply.status() == 401 && logins != null && logins.renew()) {
                reply.discard();
                reply = exchange(request, url);
            }
            if (redirect != null) {
                reply.follows(redirect);
            }
            Url next = reply.redirect();
            if (next == null
                    || (reply.status() == 303 && !request.onlyReads())
                    || (request.stopsAtSlash() && reply.redirectsToSlash())) {
                return reply;
            }
            reply.discard();
            if (!request.onlyReads() && !next.lastName().equals(request.url().lastName())) {
                // To follow would overwrite or delete a maintenance page, or whatever else is there.
                throw reply.unusable(Reason.UNREACHABLE, "the server redirects " + request.method() + " to " + next);
            }
            redirect = reply;
            url = next;
        }
        throw new LarderException(Reason.BAD_REPLY, request.url() + ": more than " + REDIRECTS_MAX + " redirects");
    }

    private Reply exchange(HttpCall request, Url url) throws IOException {
        Map<String, String> headers = new LinkedHashMap<>();
        headers.put("Accept", "*/*");
        headers.put("Accept-Encoding", "identity");
        // A cache on the way must ask the server, or changes would show later than our own TTL promises.
        headers.put("Cache-Control", "max-age=0");
        headers.putAll(request.headersFor(url));
        String authorization = logins == null ? null : logins.authorization(url);
        if (authorization != null) {
            headers.put("Authorization", authorization);
        }
        Reply reply = connections.exchange(request, url, headers);
        if (reply.status() == 401 && logins != null) {
            reply.adviseLogin(logins.advice(url));
        }
        return reply;
    }
}
