package org.larderfs.internal.origin.http;

import java.net.IDN;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.util.Names;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/**
 * An HTTP URL. {@link java.net.URI} refuses much that users type and servers send, such as spaces, brackets and
 * underscores in host names, so this escapes what must be escaped and leaves the rest byte for byte.
 *
 * @param host in lower case, an IPv6 address without brackets
 * @param path escaped; starts with a slash
 * @param query escaped, with its question mark, or empty. It may hold a secret.
 */
public record Url(boolean secure, String host, int port, String path, String query) {
    /** The split of RFC 3986, appendix B. */
    private static final Pattern PARTS = Pattern.compile(
            "(?:([A-Za-z][A-Za-z0-9+.-]*):)?(?://([^/?#]*))?([^?#]*)(\\?[^#]*)?(?:#.*)?", Pattern.DOTALL);

    private static final Pattern AUTHORITY =
            Pattern.compile("(?:.*@)?(?:\\[([0-9A-Fa-f:.]+)]|([\\p{L}\\p{N}._-]+))(?::(\\d{0,5}))?");
    private static final Pattern NEEDS_ESCAPE =
            Pattern.compile("%(?!\\p{XDigit}{2})|[^A-Za-z0-9%._~!$&'()*+,;=:@/?-]+");
    private static final Url NOWHERE = new Url(false, "", 80, "/", "");

    /** Parses the http, https, dav or davs URL that a user gave. */
    public static Url ofSpec(String spec) throws LarderException {
        if (user(spec).contains(":")) {
            throw new LarderException(
                    Reason.BAD_SETTINGS, "a password in the origin's URL would show in ps: put it in ~/.netrc instead");
        }
        Url url = NOWHERE.resolve(spec.replaceFirst("(?i)^dav", "http"));
        if (url == null || url.host.isEmpty()) {
            throw new LarderException(Reason.BAD_SETTINGS, "the origin's URL needs a valid host name and port");
        }
        return url;
    }

    /** What stands before the host's {@code @}, still escaped; empty if nothing does. */
    static String user(String spec) {
        Matcher parts = PARTS.matcher(spec);
        String authority = parts.matches() ? parts.group(2) : null;
        return authority == null ? "" : authority.substring(0, Math.max(0, authority.lastIndexOf('@')));
    }

    /** Null if the reference leads to no HTTP URL. */
    public @Nullable Url resolve(String reference) {
        Matcher parts = PARTS.matcher(reference.trim());
        if (!parts.matches()) {
            return null;
        }
        String scheme = parts.group(1) == null ? scheme() : parts.group(1).toLowerCase(Locale.ROOT);
        if (!scheme.equals("http") && !scheme.equals("https")) {
            return null;
        }
        String newPath = escape(parts.group(3));
        String newQuery = parts.group(4) == null ? "" : escape(parts.group(4));
        if (parts.group(2) != null) {
            return at(scheme.equals("https"), parts.group(2), withoutDots(newPath), newQuery);
        }
        if (newPath.isEmpty()) {
            newPath = path;
        } else if (!newPath.startsWith("/")) {
            newPath = path.substring(0, path.lastIndexOf('/') + 1) + newPath;
        }
        return new Url(secure, host, port, withoutDots(newPath), newQuery);
    }

    public Url child(ObjectPath relative) {
        return withPath(asDirectory().path + Names.percentEncode(relative.text()));
    }

    public Url asDirectory() {
        return endsInSlash() ? this : withPath(path + "/");
    }

    public Url withPath(String escaped) {
        return new Url(secure, host, port, escaped, query);
    }

    public boolean endsInSlash() {
        return path.endsWith("/");
    }

    /** The decoded names along the path. */
    public List<String> segments() {
        return segmentsOf(path);
    }

    /** The last of {@link #segments}, or empty. */
    String lastName() {
        List<String> names = segments();
        return names.isEmpty() ? "" : names.get(names.size() - 1);
    }

    /** With one more parameter in its query. */
    Url withParameter(String escaped) {
        return new Url(secure, host, port, path, (query.isEmpty() ? "?" : query + "&") + escaped);
    }

    public static List<String> segmentsOf(String escapedPath) {
        List<String> names = new ArrayList<>();
        for (String segment : escapedPath.split("/")) {
            if (!segment.isEmpty()) {
                names.add(Names.percentDecode(segment));
            }
        }
        return names;
    }

    public boolean sameServer(Url other) {
        return secure == other.secure && port == other.port && host.equals(other.host);
    }

    String scheme() {
        return secure ? "https" : "http";
    }

    boolean hasDefaultPort() {
        return port == (secure ? 443 : 80);
    }

    /** The same for every spelling of one place: no query, no final slash, one way to escape. */
    public String identity() {
        StringBuilder text = new StringBuilder(server());
        segments()
                .forEach(name ->
                        text.append('/').append(Names.percentEncode(name).replace("/", "%2F")));
        return text.toString();
    }

    /** Without the query, so it is safe to print. */
    @Override
    public String toString() {
        return server() + path;
    }

    public String server() {
        return scheme() + "://" + (host.contains(":") ? "[" + host + "]" : host) + (hasDefaultPort() ? "" : ":" + port);
    }

    private static @Nullable Url at(boolean secure, String authority, String path, String query) {
        Matcher parts = AUTHORITY.matcher(authority);
        if (!parts.matches()) {
            return null;
        }
        String digits = parts.group(3);
        int port = digits == null || digits.isEmpty() ? (secure ? 443 : 80) : Integer.parseInt(digits);
        String host = parts.group(1) == null ? parts.group(2) : parts.group(1);
        try {
            String ascii = host.chars().allMatch(c -> c < 0x80) ? host : IDN.toASCII(host);
            return port < 1 || port > 65535 ? null : new Url(secure, ascii.toLowerCase(Locale.ROOT), port, path, query);
        } catch (IllegalArgumentException e) {
            return null;
        }
    }

    private static String escape(String text) {
        return NEEDS_ESCAPE.matcher(text).replaceAll(match -> Names.percentEncode(match.group()));
    }

    private static String withoutDots(String path) {
        List<String> kept = new ArrayList<>();
        String[] segments = path.replaceFirst("^/+", "").split("/", -1);
        for (int i = 0; i < segments.length; i++) {
            boolean up = segments[i].equals("..");
            if (up && !kept.isEmpty()) {
                kept.remove(kept.size() - 1);
            }
            if (!up && !segments[i].equals(".") && !(kept.isEmpty() && segments[i].isEmpty())) {
                kept.add(segments[i]);
            } else if (i == segments.length - 1) {
                kept.add("");
            }
        }
        return "/" + String.join("/", kept);
    }
}
