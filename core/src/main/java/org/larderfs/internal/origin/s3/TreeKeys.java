package org.larderfs.internal.origin.s3;

import java.io.IOException;
import java.util.Arrays;
import java.util.HashMap;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.Origin.TreeSink;
import org.larderfs.internal.origin.s3.ListingPages.ListedKey;
import org.larderfs.internal.util.Names;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/**
 * Turns a flat listing into the directories of a tree. Keys come in the order of their bytes, so a directory is complete
 * as soon as a key from outside it arrives. Some stores keep no order, and on those none is complete before the end.
 */
final class TreeKeys {
    private final String prefix;
    private final ObjectPath root;
    private final TreeSink sink;

    /** The directories that may get further entries, by their keys below the prefix. */
    private final Map<String, UnfinishedDirectory> open = new HashMap<>();

    private byte[] lastKey = {};
    private boolean ordered = true;
    private boolean anyComplete;

    private record UnfinishedDirectory(ObjectPath path, DirectoryKeys entries) {}

    TreeKeys(String prefix, ObjectPath root, TreeSink sink) {
        this.prefix = prefix;
        this.root = root;
        this.sink = sink;
    }

    /** Whether no key so far has come before a smaller one. */
    boolean isOrdered() {
        return ordered;
    }

    /** A page's order is checked before any of it is believed. */
    void add(List<ListedKey> page) throws IOException {
        for (ListedKey listed : page) {
            byte[] key = Names.toBytes(listed.key());
            ordered &= Arrays.compareUnsigned(lastKey, key) <= 0;
            lastKey = key;
        }
        if (!ordered && anyComplete) {
            throw new LarderException(Reason.BAD_REPLY, "the store's listing of a tree went out of order");
        }
        for (ListedKey listed : page) {
            String rest = listed.key().substring(prefix.length());
            if (ordered) {
                complete(directory -> !rest.startsWith(directory));
            }
            add(rest, listed.attributes());
        }
    }

    /** Returns whether there was any key. */
    boolean end() throws IOException {
        boolean found = !open.isEmpty();
        complete(directory -> true);
        return found;
    }

    private void add(String rest, @Nullable Attributes attributes) throws IOException {
        UnfinishedDirectory parent = open.get("");
        if (parent == null) {
            parent = begin("", root);
        }
        int start = 0;
        for (int slash; (slash = rest.indexOf('/', start)) >= 0; start = slash + 1) {
            UnfinishedDirectory child = open.get(rest.substring(0, slash + 1));
            if (child == null) {
                String name = rest.substring(start, slash);
                parent.entries.add(name + "/", null);
                if (!Names.isShowable(name)) {
                    return;
                }
                child = begin(rest.substring(0, slash + 1), parent.path.child(name));
            }
            parent = child;
        }
        parent.entries.add(rest.substring(start), attributes);
    }

    private UnfinishedDirectory begin(String rest, ObjectPath path) throws IOException {
        UnfinishedDirectory directory = new UnfinishedDirectory(path, new DirectoryKeys(sink.entriesOf(path)));
        open.put(rest, directory);
        return directory;
    }

    private void complete(Predicate<String> passed) throws IOException {
        for (Iterator<Map.Entry<String, UnfinishedDirectory>> all =
                        open.entrySet().iterator();
                all.hasNext(); ) {
            Map.Entry<String, UnfinishedDirectory> directory = all.next();
            if (passed.test(directory.getKey())) {
                directory.getValue().entries.end();
                sink.complete(directory.getValue().path);
                anyComplete = true;
                all.remove();
            }
        }
    }
}
