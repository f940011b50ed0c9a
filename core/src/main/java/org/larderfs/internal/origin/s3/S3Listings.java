package org.larderfs.internal.origin.s3;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.function.Predicate;
import org.larderfs.internal.origin.Origin.ListingSink;
import org.larderfs.internal.origin.Origin.TreeSink;
import org.larderfs.internal.origin.s3.ListingPages.ListedKey;
import org.larderfs.internal.util.ObjectPath;

/** What listings say about the keys below a prefix. */
final class S3Listings {
    private final S3Connection connection;
    private volatile boolean seenUnordered;

    S3Listings(S3Connection connection) {
        this.connection = connection;
    }

    /** Lists one directory, and returns whether any key has the prefix, its marker included. */
    boolean list(String prefix, ListingSink sink) throws IOException {
        boolean found = false;
        DirectoryKeys directory = new DirectoryKeys(sink);
        for (ListingPages pages = new ListingPages(connection, prefix, true, ListingPages.PAGE_KEYS);
                pages.hasNext(); ) {
            for (ListedKey listed : pages.next()) {
                found = true;
                directory.add(listed.key().substring(prefix.length()), listed.attributes());
            }
        }
        directory.end();
        return found;
    }

    /** The objects at any depth below the prefix. If there are more than {@code countMax}, some of the rest are missing. */
    List<ListedKey> objectsBelow(String prefix, int countMax, Runnable progressed) throws IOException {
        List<ListedKey> objects = new ArrayList<>();
        walk(prefix, page -> {
            objects.addAll(page);
            progressed.run();
            return objects.size() <= countMax;
        });
        return objects;
    }

    /** Passes on the objects at any depth, and returns whether there were any. */
    boolean listTree(String prefix, ObjectPath directory, TreeSink sink) throws IOException {
        TreeKeys tree = new TreeKeys(prefix, directory, sink);
        try {
            walk(prefix, page -> {
                tree.add(page);
                return true;
            });
            return tree.end();
        } finally {
            if (!tree.isOrdered()) {
                seenUnordered = true;
            }
        }
    }

    /** Without an order, a listing of a tree that is ended early is of no use. */
    boolean seemsOrdered() {
        return !seenUnordered;
    }

    /** Whether any key has the prefix. Asks for one key, however many there are. */
    boolean exists(String prefix) throws IOException {
        return first(prefix, 1, key -> true).isPresent();
    }

    /** Whether any key but the directory's own marker has the prefix. */
    boolean hasChildren(String prefix) throws IOException {
        return first(prefix, 2, key -> !key.equals(prefix)).isPresent();
    }

    /** A key comes before all others that start with it. */
    boolean hasKey(String key) throws IOException {
        return first(key, 1, any -> true).filter(key::equals).isPresent();
    }

    /**
     * Returns false if the reader ended the walk. A store that groups keys although it was not asked to has each group
     * listed in turn, or they would pass for empty directories.
     */
    private boolean walk(String prefix, PageReader reader) throws IOException {
        for (ListingPages pages = new ListingPages(connection, prefix, false, ListingPages.PAGE_KEYS);
                pages.hasNext(); ) {
            List<ListedKey> page = pages.next();
            int start = 0;
            for (int i = 0; i < page.size(); i++) {
                ListedKey listed = page.get(i);
                if (listed.common() && !listed.key().equals(prefix)) {
                    if (!reader.wantsMoreAfter(page.subList(start, i)) || !walk(listed.key(), reader)) {
                        return false;
                    }
                    start = i + 1;
                }
            }
            if (!reader.wantsMoreAfter(page.subList(start, page.size()))) {
                return false;
            }
        }
        return true;
    }

    @FunctionalInterface
    private interface PageReader {
        boolean wantsMoreAfter(List<ListedKey> objects) throws IOException;
    }

    private Optional<String> first(String prefix, int pageKeys, Predicate<String> wanted) throws IOException {
        for (ListingPages pages = new ListingPages(connection, prefix, true, pageKeys); pages.hasNext(); ) {
            Optional<String> found =
                    pages.next().stream().map(ListedKey::key).filter(wanted).findFirst();
            if (found.isPresent()) {
                return found;
            }
        }
        return Optional.empty();
    }
}
