package org.larderfs.internal.origin.s3;

import java.io.IOException;
import java.util.Arrays;
import java.util.Comparator;
import java.util.HashSet;
import java.util.Objects;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.Origin.ListingSink;
import org.larderfs.internal.util.Names;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import software.amazon.awssdk.services.s3.model.CommonPrefix;
import software.amazon.awssdk.services.s3.model.EncodingType;
import software.amazon.awssdk.services.s3.model.ListObjectsV2Response;
import software.amazon.awssdk.services.s3.model.S3Object;

/** Lists one level below a prefix, page by page. A store that cannot get to the end is an error, never an end. */
final class S3Listings {
    private static final int PAGE_KEYS = 1000;
    private static final int PAGES_MAX = 100_000;

    /** Pages may be empty where a versioned bucket has many deleted keys. */
    private static final int EMPTY_PAGES_MAX = 1000;

    private final S3Connection connection;

    S3Listings(S3Connection connection) {
        this.connection = connection;
    }

    /** Returns whether any key has the prefix, its marker included. */
    boolean list(String prefix, ListingSink sink) throws IOException {
        boolean found = false;
        for (Pages pages = new Pages(prefix, PAGE_KEYS); pages.more; ) {
            ListObjectsV2Response page = pages.next();
            found |= entries(page) > 0;
            for (CommonPrefix directory : page.commonPrefixes()) {
                pass(prefix, directory.prefix(), null, sink);
            }
            for (S3Object object : page.contents()) {
                pass(prefix, object.key(), object, sink);
            }
        }
        return found;
    }

    /** Whether any key has the prefix. Asks for one key, however many there are. */
    boolean exists(String prefix) throws LarderException {
        for (Pages pages = new Pages(prefix, 1); pages.more; ) {
            if (entries(pages.next()) > 0) {
                return true;
            }
        }
        return false;
    }

    /** Whether any key but the directory's own marker has the prefix. */
    boolean hasChildren(String prefix) throws LarderException {
        for (Pages pages = new Pages(prefix, 2); pages.more; ) {
            ListObjectsV2Response page = pages.next();
            if (page.commonPrefixes().stream().anyMatch(directory -> !prefix.equals(directory.prefix()))
                    || page.contents().stream().anyMatch(object -> !prefix.equals(object.key()))) {
                return true;
            }
        }
        return false;
    }

    /** Keys such as {@code d//x} and {@code d/./z} give names that the caller cannot show, and warns of. */
    private void pass(String prefix, @Nullable String key, @Nullable S3Object object, ListingSink sink)
            throws IOException {
        if (key == null || !key.startsWith(prefix)) {
            throw bad(prefix, "holds a key from outside the prefix");
        }
        String name = key.substring(prefix.length());
        int slash = name.indexOf('/');
        if (slash >= 0) {
            sink.accept(name.substring(0, slash), Kind.DIRECTORY, S3Origin.DIRECTORY);
        } else if (object != null && !name.isEmpty()) {
            Long sizeBytes = object.size();
            boolean exact = sizeBytes != null
                    && sizeBytes >= 0
                    && S3Objects.strongTag(object.eTag()).isPresent();
            sink.accept(
                    name,
                    Kind.FILE,
                    exact ? S3Objects.attributes(object.size(), object.lastModified(), object.eTag()) : null);
        }
    }

    private static int entries(ListObjectsV2Response page) {
        return page.contents().size() + page.commonPrefixes().size();
    }

    /** In the order of stores, which is that of the keys' bytes. Empty for an empty page. */
    private static String lastEntry(ListObjectsV2Response page) {
        return Stream.concat(
                        page.contents().stream().map(S3Object::key),
                        page.commonPrefixes().stream().map(CommonPrefix::prefix))
                .filter(Objects::nonNull)
                .max(Comparator.comparing(Names::toBytes, Arrays::compareUnsigned))
                .orElse("");
    }

    private LarderException bad(String prefix, String text) {
        return connection.failure(Reason.BAD_REPLY, prefix, "the store's listing " + text);
    }

    private final class Pages {
        private final String prefix;
        private final int keysMax;
        private final Set<String> positions = new HashSet<>();
        private final Set<String> lastKeys = new HashSet<>();
        private int emptyPages;
        private boolean more = true;

        @Nullable
        private String token;

        @Nullable
        private String startAfter;

        Pages(String prefix, int keysMax) {
            this.prefix = prefix;
            this.keysMax = keysMax;
        }

        ListObjectsV2Response next() throws LarderException {
            ListObjectsV2Response page = fetch();
            if (page.isTruncated() == null) {
                throw bad(prefix, "is not an S3 listing; check the endpoint");
            }
            if (!page.contents().isEmpty()
                    && !lastKeys.add(
                            page.contents().get(page.contents().size() - 1).key())) {
                throw bad(prefix, "repeats a page");
            }
            more = page.isTruncated();
            emptyPages = entries(page) == 0 ? emptyPages + 1 : 0;
            if (more) {
                advance(page);
            }
            return page;
        }

        /**
         * Goes on from the token or, failing that, from the last key. S3Proxy's token is that key, URL-encoded like the
         * others, and it does not decode the token when it comes back: the listing would skip keys.
         */
        private void advance(ListObjectsV2Response page) throws LarderException {
            String given = Objects.requireNonNullElse(page.nextContinuationToken(), "");
            String last = lastEntry(page);
            boolean encodedKey = !given.equals(last)
                    && Names.percentDecode(given.replace('+', ' ')).equals(last);
            token = given.isEmpty() || encodedKey ? null : given;
            startAfter = token == null ? last : null;
            if (token == null && last.isEmpty()) {
                throw bad(prefix, "is cut short, with no way to the rest");
            }
            if (!positions.add(token == null ? last : token)) {
                throw bad(prefix, "repeats a page");
            }
            if (emptyPages >= EMPTY_PAGES_MAX || positions.size() >= PAGES_MAX) {
                throw bad(prefix, "has not ended after " + positions.size() + " pages");
            }
        }

        private ListObjectsV2Response fetch() throws LarderException {
            try {
                return connection.call(
                        prefix,
                        s3 -> s3.listObjectsV2(
                                request -> request.bucket(connection.location().bucket())
                                        .prefix(prefix)
                                        .delimiter("/")
                                        .maxKeys(keysMax)
                                        // XML cannot carry every character that a key may have.
                                        .encodingType(EncodingType.URL)
                                        .startAfter(startAfter)
                                        .continuationToken(token)));
            } catch (LarderException e) {
                // A store lists a prefix without keys as empty, so this 404 is from something that is no store.
                throw e.reason() == Reason.NOT_FOUND
                        ? bad(prefix, "was answered with status 404; check the bucket and the endpoint")
                        : e;
            }
        }
    }
}
