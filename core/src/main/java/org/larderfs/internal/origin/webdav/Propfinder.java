package org.larderfs.internal.origin.webdav;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.Origin;
import org.larderfs.internal.origin.http.Downloads;
import org.larderfs.internal.origin.http.HttpCall;
import org.larderfs.internal.origin.http.Reply;
import org.larderfs.internal.origin.http.Transport;
import org.larderfs.internal.origin.http.Url;
import org.larderfs.internal.origin.webdav.Multistatus.Resource;
import org.larderfs.internal.util.Names;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Stats and listings, both by PROPFIND, so that they always agree on a version. */
final class Propfinder {
    private static final Logger LOG = LoggerFactory.getLogger(Propfinder.class);
    private static final Pattern SERVER_PART = Pattern.compile("^(?i:https?)://[^/]*");
    private static final Pattern UNESCAPING_SERVER = Pattern.compile("(?i)xrootd/v(4|5\\.[0-6])\\.");

    private final Url root;
    private final Transport transport;
    private final Downloads downloads;
    private volatile boolean pathsAreUnescaped;

    Propfinder(Url root, Transport transport, Downloads downloads) {
        this.root = root;
        this.transport = transport;
        this.downloads = downloads;
    }

    /** XRootD 5.5 neither escapes the paths that it lists nor unescapes a MOVE's destination. Known after any stat. */
    boolean pathsAreUnescaped() {
        return pathsAreUnescaped;
    }

    /**
     * What the server itself calls a directory, which behind a reverse proxy is not what we call it.
     *
     * @param server its scheme and host, or empty if it states none
     */
    record OwnName(String server, List<String> names) {}

    OwnName ownName(Url directory) throws IOException {
        Resource self = member(directory);
        Matcher server = SERVER_PART.matcher(self.href());
        return new OwnName(
                server.lookingAt() ? server.group() : "",
                self.collection() ? namesOf(self.href(), directory.segments()) : directory.segments());
    }

    Attributes stat(ObjectPath path) throws IOException {
        Url url = root.child(path);
        Resource member = member(url);
        Attributes attributes = attributesOf(member);
        return attributes != null ? attributes : member.validators().file(downloads.measure(url));
    }

    @Nullable
    Attributes statIfExists(ObjectPath path) throws IOException {
        try {
            return stat(path);
        } catch (LarderException e) {
            if (e.reason() != Reason.NOT_FOUND) {
                throw e;
            }
            return null;
        }
    }

    /** All that the server lists, temporary names too. */
    void list(ObjectPath directory, Origin.ListingSink sink) throws IOException {
        try {
            listMembers(directory, sink);
        } catch (LarderException e) {
            // Some servers answer 404 for a directory that they cannot read, or in which one entry is broken.
            if (e.reason() == Reason.NOT_FOUND && stat(directory).kind() == Kind.DIRECTORY) {
                throw new LarderException(
                        Reason.BAD_REPLY,
                        root.child(directory) + ": the directory exists, but the server does not list it",
                        e);
            }
            throw e;
        }
    }

    private void listMembers(ObjectPath directory, Origin.ListingSink sink) throws IOException {
        try (Reply reply = propfind(root.child(directory).asDirectory(), "1")) {
            Multistatus members = new Multistatus(reply);
            Resource member = members.next();
            if (member == null) {
                throw reply.unusable(Reason.BAD_REPLY, "the answer to PROPFIND is empty");
            }
            List<String> base = baseOf(member, reply.url());
            for (; member != null; member = members.next()) {
                List<String> names = namesOf(member.href(), base);
                if (!isWithin(names, base) || member.href().isEmpty()) {
                    throw reply.unusable(Reason.BAD_REPLY, "the listing names paths outside its directory");
                } else if (names.size() == base.size()) {
                    checkSelf(member, reply);
                } else if (isUnreachableName(names.get(base.size()), reply)) {
                    LOG.warn(
                            "{}: skipping {}, which XRootD cannot serve",
                            directory,
                            Names.printable(names.get(base.size())));
                } else if (names.size() == base.size() + 1 && member.status() != 404) {
                    Kind kind = member.collection() ? Kind.DIRECTORY : Kind.FILE;
                    sink.accept(names.get(base.size()), kind, member.status() == 200 ? attributesOf(member) : null);
                }
            }
            reply.discard();
        }
    }

    private Resource member(Url url) throws IOException {
        try (Reply reply = propfind(url, "0")) {
            Resource member = new Multistatus(reply).next();
            if (member == null) {
                throw reply.unusable(Reason.BAD_REPLY, "the answer to PROPFIND is empty");
            }
            if (member.status() != 200) {
                throw reply.failure(member.status());
            }
            reply.discard();
            return member;
        }
    }

    /** The path below which a listing names its entries. Most servers name the directory itself first. */
    private List<String> baseOf(Resource first, Url directory) throws IOException {
        List<String> asked = directory.segments();
        List<String> names = namesOf(first.href(), asked);
        boolean within = isWithin(names, asked);
        if (names.equals(asked) || (within && !first.collection() && names.size() == asked.size() + 1)) {
            return asked;
        }
        // Under "/", a first "/ann/" may be an entry, or the directory itself behind a proxy.
        return first.collection() && !within ? names : ownName(directory).names();
    }

    private static void checkSelf(Resource member, Reply reply) throws LarderException {
        if (member.status() == 507) {
            throw reply.unusable(Reason.BAD_REPLY, "the server cut the listing short");
        } else if (member.status() != 200) {
            throw reply.failure(member.status());
        } else if (!member.collection()) {
            throw reply.unusable(Reason.NOT_A_DIRECTORY, "not a directory");
        }
    }

    private Reply propfind(Url url, String depth) throws IOException {
        Reply reply = transport.send(
                new HttpCall("PROPFIND", url).header("Depth", depth).xml(Multistatus.REQUEST));
        if (reply.status() == 405 || reply.status() == 501) {
            throw reply.unusable(Reason.BAD_REPLY, "the server has no WebDAV here; check the path, or use http://");
        }
        if (isUnreachableName(url.path().replace("%3F", "?"), reply)) {
            throw reply.unusable(Reason.INVALID, "XRootD cannot serve a path with a question mark");
        }
        reply.successful();
        pathsAreUnescaped = UNESCAPING_SERVER.matcher(reply.header("Server")).lookingAt();
        return reply;
    }

    /** XRootD takes what follows even an escaped question mark for options, and answers for another file. */
    private static boolean isUnreachableName(String name, Reply reply) {
        return name.contains("?")
                && reply.header("Server").toLowerCase(Locale.ROOT).startsWith("xrootd");
    }

    /** An href is taken as a path and nothing else: servers leave ?, # and spaces unescaped in it. */
    private List<String> namesOf(String href, List<String> base) {
        String path = href.startsWith("/") ? href : SERVER_PART.matcher(href).replaceFirst("/");
        List<String> names = new ArrayList<>(path.startsWith("/") ? List.of() : base);
        names.addAll(Url.segmentsOf(pathsAreUnescaped ? path.replace("%", "%25") : path));
        names.removeIf("."::equals);
        return names;
    }

    private static boolean isWithin(List<String> names, List<String> directory) {
        return names.size() >= directory.size()
                && names.subList(0, directory.size()).equals(directory);
    }

    private static @Nullable Attributes attributesOf(Resource member) {
        if (member.collection()) {
            return Attributes.directory(member.validators().mtimeNanos());
        }
        return member.sizeBytes() < 0 ? null : member.validators().file(member.sizeBytes());
    }
}
