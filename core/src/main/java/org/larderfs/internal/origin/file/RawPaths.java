package org.larderfs.internal.origin.file;

import java.net.URI;
import java.nio.file.Path;
import org.larderfs.internal.util.Names;

/**
 * Converts between {@link Names} and paths byte for byte. A path's string form passes through the JVM's locale and
 * loses bytes; its URI form does not.
 */
public final class RawPaths {
    private RawPaths() {}

    /** The path with exactly these bytes, absolute or relative, except that repeated slashes become one. */
    public static Path toPath(String text) {
        boolean absolute = text.startsWith("/");
        String escaped = Names.percentEncode(absolute ? text.substring(1) : text);
        Path path = Path.of(URI.create("file:///" + escaped));
        return absolute ? path : path.subpath(0, path.getNameCount());
    }

    public static String toText(Path path) {
        String decoded = path.toString();
        if (decoded.chars().allMatch(c -> c < 0x80 && c != '?')) {
            return decoded;
        }
        String text = Names.percentDecode(Path.of("/").resolve(path).toUri().getRawPath());
        int end = text.endsWith("/") && !decoded.endsWith("/") ? text.length() - 1 : text.length();
        return text.substring(path.isAbsolute() ? 0 : 1, end);
    }
}
