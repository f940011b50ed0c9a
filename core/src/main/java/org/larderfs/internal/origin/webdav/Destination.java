package org.larderfs.internal.origin.webdav;

import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.http.HttpCall;
import org.larderfs.internal.origin.http.Url;
import org.larderfs.internal.util.Names;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;

/**
 * One way to name a MOVE's target. A reverse proxy translates a request's URL but seldom its headers, so these must
 * name the target as the server behind it would.
 *
 * @param server gives the scheme and host, or nothing, from the URL to which the request is sent
 * @param rootPath the escaped path of the origin's root, with its final slash
 * @param unescaped whether the server takes the path as it stands, as XRootD 5.5 does
 */
record Destination(Function<Url, String> server, String rootPath, boolean unescaped) {
    /** The ways that could work, the likeliest first. */
    static List<Destination> candidates(Url root, Propfinder propfinder) throws IOException {
        Propfinder.OwnName own = propfinder.ownName(root);
        List<Function<Url, String>> servers = new ArrayList<>(List.of(Url::server, target -> ""));
        if (!own.server().isEmpty() && !own.server().equals(root.server())) {
            servers.add(target -> own.server());
        }
        if (root.secure()) {
            servers.add(target -> target.server().replaceFirst("^https", "http"));
        }
        List<Destination> candidates = new ArrayList<>();
        // Our own path is right behind a proxy that translates the header but not the listings.
        for (List<String> names : new LinkedHashSet<>(List.of(own.names(), root.segments()))) {
            String path = names.stream()
                    .map(name -> Names.percentEncode(name) + "/")
                    .collect(Collectors.joining("", "/", ""));
            servers.forEach(server -> candidates.add(new Destination(server, path, propfinder.pathsAreUnescaped())));
        }
        return candidates;
    }

    /** Adds the header that names the target. */
    HttpCall name(HttpCall request, ObjectPath target, Kind kind) throws LarderException {
        if (unescaped) {
            StorablePaths.requireFitForXrootd(target);
        }
        String escaped = path(target) + (kind == Kind.DIRECTORY ? "/" : "");
        // XRootD trims spaces and all that is not ASCII off the header's end, and would then replace another file.
        String path = unescaped
                ? new String(Names.toBytes(Names.percentDecode(escaped)), StandardCharsets.ISO_8859_1) + "?"
                : escaped;
        return request.header("Destination", url -> server.apply(url) + path);
    }

    /** The condition that the target is still this version; none if the version has no tag. */
    List<Consumer<HttpCall>> conditionsOn(ObjectPath target, @Nullable Attributes version) {
        List<Consumer<HttpCall>> conditions = new ArrayList<>();
        WebDavChanges.quotedTag(version)
                .ifPresent(tag -> conditions.add(request ->
                        request.header("If", url -> "<" + server.apply(url) + path(target) + "> ([" + tag + "])")));
        return conditions;
    }

    private String path(ObjectPath target) {
        return rootPath + Names.percentEncode(target.text());
    }
}
