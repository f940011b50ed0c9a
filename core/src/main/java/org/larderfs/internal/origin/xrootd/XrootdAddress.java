package org.larderfs.internal.origin.xrootd;

import java.util.Locale;
import java.util.Objects;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.larderfs.internal.origin.Account;
import org.larderfs.internal.util.Names;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/** A {@code root://} URL. The protocol has no escapes: a path is sent as it is, and ends at the first question mark. */
public final class XrootdAddress {
    private static final int DEFAULT_PORT = 1094;
    private static final Pattern URL = Pattern.compile(
            "(?is)(roots?)://([^/@?]+@)?([a-z0-9._-]+|\\[[0-9a-f:.]+])(?::(\\d{1,5}))?(/[^?\\x00]*)?(\\?[^\\x00]*)?");

    private final String scheme;
    private final String user;
    private final String server;
    private final String directory;
    private final String query;

    public XrootdAddress(String url) throws LarderException {
        Matcher parts = URL.matcher(url);
        int port = !parts.matches() ? 0 : parts.group(4) == null ? DEFAULT_PORT : Integer.parseInt(parts.group(4));
        if (port < 1 || port > 65_535) {
            // Not repeated here: its query may hold a token.
            throw new LarderException(Reason.BAD_SETTINGS, "an XRootD address is root://HOST[:PORT]//PATH");
        }
        scheme = parts.group(1).toLowerCase(Locale.ROOT);
        user = Objects.requireNonNullElse(parts.group(2), "");
        server = parts.group(3).toLowerCase(Locale.ROOT) + ":" + port;
        directory = Objects.requireNonNullElse(parts.group(5), "")
                .replaceAll("/+", "/")
                .replaceFirst("/$", "");
        query = Objects.requireNonNullElse(parts.group(6), "");
    }

    /** The same however it was spelled: with its port, and with no user, query or final slash. */
    public String url() {
        return scheme + "://" + server + (directory.isEmpty() ? "" : "/" + directory);
    }

    /** Host and port. */
    String server() {
        return server;
    }

    /** Without user or query. */
    String url(ObjectPath path) {
        return scheme + "://" + server + "/" + absolute(path);
    }

    String display(ObjectPath path) {
        return Names.printable(url(path));
    }

    /** What the library is given, to ask {@code target}: this address's server, or one of its data servers. */
    String request(String target, ObjectPath path) throws LarderException {
        return scheme + "://" + user + target + "/" + onServer(path);
    }

    Account account() {
        if (!user.isEmpty()) {
            return Account.ofUser(user.substring(0, user.length() - 1).split(":", 2)[0]);
        }
        return query.isEmpty() ? Account.NONE : Account.ofSecret("the URL's query", query);
    }

    /** The path as a server knows it, with the query. */
    String onServer(ObjectPath path) throws LarderException {
        if (!isAddressable(path.text())) {
            throw new LarderException(
                    Reason.INVALID, display(path) + ": XRootD cannot address a name that holds a question mark");
        }
        return absolute(path) + query;
    }

    /** A request for {@code a?b} would be answered with {@code a}. */
    static boolean isAddressable(String name) {
        return name.indexOf('?') < 0;
    }

    private String absolute(ObjectPath path) {
        return path.isRoot() && !directory.isEmpty() ? directory : directory + "/" + path.text();
    }
}
