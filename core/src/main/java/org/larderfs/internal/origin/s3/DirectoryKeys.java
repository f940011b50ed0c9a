package org.larderfs.internal.origin.s3;

import java.io.IOException;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.Origin.ListingSink;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;

/** Turns the keys of one directory into its entries. */
final class DirectoryKeys {
    private final ListingSink sink;
    private final Set<String> names = new HashSet<>();
    private final Map<String, Attributes> links = new LinkedHashMap<>();

    DirectoryKeys(ListingSink sink) {
        this.sink = sink;
    }

    /**
     * Keys such as {@code d//x} and {@code d/./z} give names that the sink cannot show, and warns of.
     *
     * @param rest the key without the directory's prefix
     */
    void add(String rest, @Nullable Attributes attributes) throws IOException {
        int slash = rest.indexOf('/');
        if (slash >= 0) {
            pass(rest.substring(0, slash), Kind.DIRECTORY, S3Origin.DIRECTORY);
        } else if (attributes != null && S3Links.isLink(rest, attributes)) {
            links.put(rest, attributes);
        } else if (!rest.isEmpty()) {
            pass(rest, Kind.FILE, attributes);
        }
    }

    /** Links come last, because one whose name is taken is shown as the plain object that it is. */
    void end() throws IOException {
        for (Map.Entry<String, Attributes> link : links.entrySet()) {
            String name = S3Links.withoutSuffix(link.getKey());
            if (names.contains(name)) {
                sink.accept(link.getKey(), Kind.FILE, link.getValue());
            } else {
                sink.accept(name, Kind.SYMLINK, null);
            }
        }
    }

    private void pass(String name, Kind kind, @Nullable Attributes attributes) throws IOException {
        names.add(name);
        sink.accept(name, kind, attributes);
    }
}
