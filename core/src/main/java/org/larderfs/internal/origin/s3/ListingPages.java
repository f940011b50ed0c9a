package org.larderfs.internal.origin.s3;

import java.io.IOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.HashSet;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.Turn;
import org.larderfs.internal.origin.http.Validators;
import org.larderfs.internal.util.Names;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The pages of one listing, in turn. A store that cannot get to the end is an error, never an end. */
final class ListingPages {
    static final int PAGE_KEYS = 1000;

    private static final Logger LOG = LoggerFactory.getLogger(ListingPages.class);
    private static final int PAGES_MAX = 100_000;

    /** Pages may be empty where a versioned bucket has many deleted keys. */
    private static final int EMPTY_PAGES_MAX = 1000;

    /**
     * An object, or the common prefix of several.
     *
     * @param common whether it stands for all keys that start with it
     * @param attributes null unless the listing says exactly what a look at the object would
     */
    record ListedKey(String key, boolean common, @Nullable Attributes attributes) {}

    private final S3Connection connection;
    private final String prefix;
    private final boolean oneLevel;
    private final int keysMax;
    private final Set<String> positions = new HashSet<>();
    private final Set<String> lastKeys = new HashSet<>();
    private int emptyPages;
    private boolean more = true;
    private @Nullable String token;
    private @Nullable String startAfter;

    /** With {@code oneLevel}, the keys below each subdirectory come as one common prefix. */
    ListingPages(S3Connection connection, String prefix, boolean oneLevel, int keysMax) {
        this.connection = connection;
        this.prefix = prefix;
        this.oneLevel = oneLevel;
        this.keysMax = keysMax;
    }

    boolean hasNext() {
        return more;
    }

    /** Every key that is returned starts with the prefix. */
    List<ListedKey> next() throws IOException {
        S3Xml page = Turn.repeat(this::fetch);
        String truncated = page.valueOf("IsTruncated").toLowerCase(Locale.ROOT);
        if (!page.name().startsWith("ListBucket") || !(truncated.equals("true") || truncated.equals("false"))) {
            throw bad("is cut short or is not an S3 listing; check the endpoint");
        }
        List<ListedKey> keys = keysOf(page);
        String last = lastKey(keys);
        // A store may repeat a common prefix whose keys span two pages.
        if (!keys.isEmpty() && !last.endsWith("/") && !lastKeys.add(last)) {
            throw bad("repeats a page");
        }
        more = truncated.equals("true");
        emptyPages = keys.isEmpty() ? emptyPages + 1 : 0;
        if (more) {
            advance(Objects.requireNonNullElse(page.textOf("NextContinuationToken"), ""), last);
        }
        return keys;
    }

    private S3Xml fetch() throws IOException {
        S3Request request = S3Request.listing(prefix)
                .query("delimiter", oneLevel ? "/" : null)
                .query("max-keys", Integer.toString(keysMax))
                // XML cannot carry every character that a key may have.
                .query("encoding-type", "url")
                .query("start-after", startAfter)
                .query("continuation-token", token);
        try {
            return connection.document(request, () -> {});
        } catch (LarderException e) {
            // A store lists a prefix without keys as empty, so this 404 is from something that is no store.
            throw e.reason() == Reason.NOT_FOUND
                    ? bad("was answered with status 404; check the bucket and the endpoint")
                    : e;
        }
    }

    /** A stray key is left out. Many of them show that the page answers another question than ours. */
    private List<ListedKey> keysOf(S3Xml page) throws LarderException {
        boolean encoded = page.valueOf("EncodingType").equalsIgnoreCase("url");
        List<ListedKey> keys = new ArrayList<>();
        int strays = 0;
        int below = 0;
        for (S3Xml entry : page.children()) {
            boolean object = entry.name().equals("Contents");
            if (!object && !entry.name().equals("CommonPrefixes")) {
                continue;
            }
            String text = Objects.requireNonNullElse(entry.textOf(object ? "Key" : "Prefix"), "");
            String key = encoded ? decode(text) : text;
            if (key.isEmpty() || !key.startsWith(prefix)) {
                strays++;
            } else {
                keys.add(new ListedKey(key, !object, object ? attributesOf(entry) : null));
                below += key.equals(prefix) ? 0 : 1;
            }
        }
        if (strays > below) {
            throw bad("holds keys from outside the prefix");
        }
        if (!oneLevel && keys.stream().anyMatch(ListedKey::common)) {
            // A page has its objects and its common prefixes in two lists.
            keys.sort(Comparator.comparing(listed -> Names.toBytes(listed.key), Arrays::compareUnsigned));
        }
        if (strays > 0) {
            LOG.warn(
                    "the listing of {} holds keys from outside it, which are left out",
                    connection.location().display(prefix));
        }
        return keys;
    }

    private static @Nullable Attributes attributesOf(S3Xml object) {
        long sizeBytes = Validators.parseSize(object.valueOf("Size"));
        String etag = object.valueOf("ETag");
        return sizeBytes < 0 || S3Objects.strongTag(etag).isEmpty()
                ? null
                : S3Objects.attributes(sizeBytes, Validators.parseSeconds(object.valueOf("LastModified")), etag);
    }

    /**
     * Goes on from the token or, failing that, from the last key. S3Proxy's token is that key, URL-encoded like the
     * others, and it does not decode the token when it comes back: the listing would skip keys.
     */
    private void advance(String given, String last) throws LarderException {
        boolean encodedKey = !given.equals(last) && decode(given).equals(last);
        token = given.isEmpty() || encodedKey ? null : given;
        startAfter = token == null ? last : null;
        if (token == null && last.isEmpty()) {
            throw bad("is cut short, with no way to the rest");
        }
        if (!positions.add(token == null ? last : token)) {
            throw bad("repeats a page");
        }
        if (emptyPages >= EMPTY_PAGES_MAX || positions.size() >= PAGES_MAX) {
            throw bad("has not ended after " + positions.size() + " pages");
        }
    }

    /** In the order of stores, which is that of the keys' bytes. Empty for an empty page. */
    private static String lastKey(List<ListedKey> keys) {
        byte[] last = {};
        for (ListedKey listed : keys) {
            byte[] bytes = Names.toBytes(listed.key);
            last = Arrays.compareUnsigned(bytes, last) > 0 ? bytes : last;
        }
        return Names.fromBytes(last);
    }

    private static String decode(String text) {
        String spaced = text.replace('+', ' ');
        return spaced.indexOf('%') < 0 ? spaced : Names.percentDecode(spaced);
    }

    private LarderException bad(String text) {
        return connection.failure(Reason.BAD_REPLY, prefix, "the store's listing " + text);
    }
}
