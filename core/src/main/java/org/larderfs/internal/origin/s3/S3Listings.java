package org.larderfs.internal.origin.s3;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.function.Predicate;
import org.larderfs.internal.origin.Origin.ListingSink;
import org.larderfs.internal.origin.s3.ListingPages.ListedKey;

/** What listings say about the keys below a prefix. */
final class S3Listings {
    private final S3Connection connection;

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
        ListingPages pages = new ListingPages(connection, prefix, false, ListingPages.PAGE_KEYS);
        while (pages.hasNext() && objects.size() <= countMax) {
            objects.addAll(pages.next());
            progressed.run();
        }
        return objects;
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
