package org.larderfs.internal.util;

import org.jspecify.annotations.Nullable;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/** A path below an origin's root. It has no empty, {@code .} or {@code ..} segment, so it cannot leave that root. */
public final class ObjectPath {
    public static final ObjectPath ROOT = new ObjectPath("");

    private final String text;

    private ObjectPath(String text) {
        this.text = text;
    }

    /** Parses {@code a/b} or {@code /a/b}; the empty string and {@code /} are the root. */
    public static ObjectPath of(String path) throws LarderException {
        String text = path.startsWith("/") ? path.substring(1) : path;
        if (text.isEmpty()) {
            return ROOT;
        }
        for (String name : text.split("/", -1)) {
            if (!Names.isSegment(name)) {
                throw new LarderException(Reason.INVALID, "'" + Names.printable(path) + "' is not a plain path");
            }
            if (Names.isTooLong(name)) {
                throw new LarderException(
                        Reason.NAME_TOO_LONG, "a name in '" + Names.printable(path) + "' is over 255 bytes");
            }
        }
        return new ObjectPath(text);
    }

    /** The entry {@code name} of this directory. The name must be {@linkplain Names#isShowable showable}. */
    public ObjectPath child(String name) {
        if (!Names.isShowable(name)) {
            throw new IllegalArgumentException("not a file name: " + Names.printable(name));
        }
        return new ObjectPath(isRoot() ? name : text + "/" + name);
    }

    /** The root is its own parent. */
    public ObjectPath parent() {
        int slash = text.lastIndexOf('/');
        return slash < 0 ? ROOT : new ObjectPath(text.substring(0, slash));
    }

    public String name() {
        return text.substring(text.lastIndexOf('/') + 1);
    }

    public boolean isRoot() {
        return text.isEmpty();
    }

    /** Whether this is {@code directory} or lies below it. */
    public boolean isWithin(ObjectPath directory) {
        return directory.isRoot() || equals(directory) || text.startsWith(directory.text + "/");
    }

    /** Where this path, which is within {@code from}, lies once that has been renamed. Neither is the root. */
    public ObjectPath moved(ObjectPath from, ObjectPath to) {
        return new ObjectPath(to.text + text.substring(from.text.length()));
    }

    /** The exact path, with no leading slash. */
    public String text() {
        return text;
    }

    @Override
    public boolean equals(@Nullable Object other) {
        return other instanceof ObjectPath path && text.equals(path.text);
    }

    @Override
    public int hashCode() {
        return text.hashCode();
    }

    /** For messages only: see {@link Names#printable}. */
    @Override
    public String toString() {
        return "/" + Names.printable(text);
    }
}
