package org.larderfs.internal.origin.hub;

import com.fasterxml.jackson.jr.ob.JSON;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Function;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.Body;
import org.larderfs.internal.origin.Description;
import org.larderfs.internal.origin.Origin;
import org.larderfs.internal.origin.Origin.ListingSink;
import org.larderfs.internal.origin.OriginSettings;
import org.larderfs.internal.origin.Turn;
import org.larderfs.internal.origin.http.DownloadingOrigin;
import org.larderfs.internal.origin.http.HeadStats;
import org.larderfs.internal.origin.http.HttpCall;
import org.larderfs.internal.origin.http.Reply;
import org.larderfs.internal.origin.http.Transport;
import org.larderfs.internal.origin.http.Url;
import org.larderfs.internal.util.Names;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Checksum;
import org.larderfs.model.Checksum.Algorithm;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;
import org.larderfs.model.Version;

/**
 * A repository on the Hugging Face Hub at one revision, read-only. A file's version is the hash by which the Hub knows
 * its content: SHA-256 for a large file, and Git's id for a small one. The tree API and a download's headers both give it.
 */
public final class HubOrigin extends DownloadingOrigin {
    private static final String ENDPOINT = "https://huggingface.co";
    private static final Attributes DIRECTORY = Attributes.directory(0);
    private static final Pattern SHA256 = Pattern.compile("[0-9a-f]{64}");
    private static final Pattern HASH = Pattern.compile("[0-9a-f]{40}|[0-9a-f]{64}");
    private static final Pattern NEXT_PAGE = Pattern.compile("<([^>]+)>\\s*;\\s*rel=\"?next");
    private static final int PAGE_BYTES_MAX = 64 << 20;
    private static final int PAGES_MAX = 20_000;

    private final HubAddress address;
    private final Url endpoint;
    private final HeadStats stats;

    private HubOrigin(HubAddress address, String endpoint, OriginSettings settings) throws LarderException {
        super(new Transport(endpoint, settings), true, settings.clock());
        this.address = address;
        this.endpoint = Url.ofSpec(endpoint).asDirectory();
        stats = new HeadStats(transport(), downloads(), false);
    }

    public static Origin open(String spec, OriginSettings settings) throws LarderException {
        Function<String, @Nullable String> environment = settings.environment();
        String endpoint =
                Objects.requireNonNullElse(environment.apply("HF_ENDPOINT"), "").strip();
        if (!endpoint.isEmpty() && !endpoint.matches("(?i)https?://.+")) {
            throw new LarderException(Reason.BAD_SETTINGS, "$HF_ENDPOINT must be like " + ENDPOINT);
        }
        // The Hub's token takes the place of the general one, which is for other servers.
        OriginSettings withToken = settings.withEnvironment(name -> switch (name) {
            case "BEARER_TOKEN" -> environment.apply("HF_TOKEN");
            case "BEARER_TOKEN_FILE" -> savedToken(environment);
            default -> environment.apply(name);
        });
        return new HubOrigin(HubAddress.parse(spec), endpoint.isEmpty() ? ENDPOINT : endpoint, withToken);
    }

    @Override
    public String url(ObjectPath path) {
        return locate(path).toString();
    }

    @Override
    public boolean listsEveryName() {
        return true;
    }

    /** The API is rationed more strictly than downloads, so it is asked only about what is no file. */
    @Override
    public Attributes stat(ObjectPath path) throws IOException {
        if (path.isRoot()) {
            readPage(at(address.treePath(path)), path, (name, kind, attributes) -> {});
            return DIRECTORY;
        }
        try {
            Attributes file = stats.stat(locate(path));
            if (file.version().etag().filter(HASH.asMatchPredicate()).isPresent()) {
                return Attributes.file(file.sizeBytes(), 0, file.version().settled());
            }
        } catch (LarderException e) {
            if (e.reason() == Reason.UNREACHABLE) {
                throw e;
            }
        }
        List<Attributes> found = new ArrayList<>();
        list(path.parent(), (name, kind, attributes) -> {
            if (attributes != null && name.equals(path.name())) {
                found.add(attributes);
            }
        });
        if (found.isEmpty()) {
            throw new LarderException(Reason.NOT_FOUND, path + " is not in " + address.url());
        }
        return found.get(0);
    }

    @Override
    public void list(ObjectPath directory, ListingSink sink) throws IOException {
        Url page = at(address.treePath(directory));
        for (int pages = 0; page != null; pages++) {
            if (pages == PAGES_MAX) {
                throw new LarderException(Reason.BAD_REPLY, page + ": the listing does not end");
            }
            page = readPage(page, directory, sink);
        }
    }

    /** The version is the checksum, so this needs no request. */
    @Override
    public Description describe(ObjectPath path, Attributes expected) {
        return expected.version()
                .etag()
                .filter(SHA256.asMatchPredicate())
                .map(hash -> new Description(List.of(new Checksum(Algorithm.SHA256, hash)), Map.of()))
                .orElse(Description.EMPTY);
    }

    @Override
    public Body readDescribed(ObjectPath path, Attributes expected) throws IOException {
        return read(path, expected, new Range(0, expected.sizeBytes()));
    }

    @Override
    protected Url locate(ObjectPath path) {
        return at(address.contentPath(path));
    }

    private Url at(String escapedPath) {
        return endpoint.withPath(endpoint.path() + escapedPath);
    }

    /** Returns the next page, if there is one. */
    private @Nullable Url readPage(Url url, ObjectPath directory, ListingSink sink) throws IOException {
        TreePage page = Turn.repeat(() -> fetch(url));
        String prefix = address.inRepository(directory).isEmpty() ? "" : address.inRepository(directory) + "/";
        for (Object item : page.items()) {
            if (!(item instanceof Map<?, ?> entry)
                    || !(entry.get("path") instanceof String path)
                    || !path.startsWith(prefix)) {
                throw new LarderException(Reason.BAD_REPLY, url + ": the listing names paths outside its directory");
            }
            Attributes attributes = attributesOf(entry);
            if (attributes == null) {
                throw new LarderException(
                        Reason.BAD_REPLY, url + ": the listing has no size or hash for " + Names.printable(path));
            }
            sink.accept(path.substring(prefix.length()), attributes.kind(), attributes);
        }
        return page.next();
    }

    private record TreePage(List<?> items, @Nullable Url next) {}

    private TreePage fetch(Url url) throws IOException {
        try (Reply reply = transport().send(new HttpCall("GET", url).header("Accept", "application/json"))) {
            if (reply.status() == 401 || reply.status() == 403) {
                throw reply.unusable(
                        Reason.DENIED,
                        "there is no such repository, or it is private or gated; check the name, and set $HF_TOKEN");
            }
            if (reply.header("X-Error-Code").equals("RevisionNotFound")) {
                throw reply.unusable(
                        Reason.BAD_REPLY, "the repository has no revision " + Names.printable(address.revision()));
            }
            if (!(parse(reply.successful().readAll(PAGE_BYTES_MAX)) instanceof List<?> items)) {
                throw reply.unusable(Reason.BAD_REPLY, "the answer is no listing of the Hub's API");
            }
            Matcher link = NEXT_PAGE.matcher(reply.header("Link"));
            if (!link.find()) {
                return new TreePage(items, null);
            }
            Url next = reply.url().resolve(link.group(1));
            if (next == null || next.equals(url)) {
                throw reply.unusable(Reason.BAD_REPLY, "the listing's next page has no usable address");
            }
            // A mirror passes on the Hub's own links, which must not lead past it.
            return new TreePage(
                    items,
                    next.sameServer(endpoint)
                            ? next
                            : new Url(url.secure(), url.host(), url.port(), url.path(), next.query()));
        }
    }

    private static @Nullable Object parse(byte[] json) {
        try {
            return JSON.std.anyFrom(json);
        } catch (IOException e) {
            return null;
        }
    }

    private static @Nullable Attributes attributesOf(Map<?, ?> entry) {
        if ("directory".equals(entry.get("type"))) {
            return DIRECTORY;
        }
        // The Hub masks the hashes of a gated repository's large files.
        Map<?, ?> content = entry.get("lfs") instanceof Map<?, ?> large
                        && SHA256.matcher(String.valueOf(large.get("oid"))).matches()
                ? large
                : entry;
        return content.get("oid") instanceof String hash
                        && content.get("size") instanceof Number size
                        && size.longValue() >= 0
                ? Attributes.file(size.longValue(), 0, Version.ofEtag(hash))
                : null;
    }

    /** Where {@code hf auth login} has saved a token, if it has. */
    private static @Nullable String savedToken(Function<String, @Nullable String> environment) {
        String home = Objects.requireNonNullElse(environment.apply("HOME"), System.getProperty("user.home"));
        String caches = Objects.requireNonNullElse(environment.apply("XDG_CACHE_HOME"), home + "/.cache");
        String hub = Objects.requireNonNullElse(environment.apply("HF_HOME"), caches + "/huggingface");
        String file = Objects.requireNonNullElse(environment.apply("HF_TOKEN_PATH"), hub + "/token");
        return Files.isRegularFile(Path.of(file)) ? file : null;
    }
}
