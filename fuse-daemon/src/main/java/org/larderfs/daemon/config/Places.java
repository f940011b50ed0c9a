package org.larderfs.daemon.config;

import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Parses a mount's origin and its mount point, and names the usual slips in them. */
final class Places {
    /** Its message quotes the origin itself, since without a scheme the usual search for secrets would miss them. */
    static final class MissingScheme extends IllegalArgumentException {
        private static final long serialVersionUID = 1;

        MissingScheme(String message) {
            super(message);
        }
    }

    private static final Pattern URL = Pattern.compile("(?is)[a-z][a-z0-9+.-]*://.*");
    private static final Pattern MISTYPED_URL =
            Pattern.compile("(?is)(https?|davs?|s3|roots?|hf)(?::/(?!/)|//|;//|:(?![/\\d]))(.*)");
    private static final Pattern HOST_AND_PATH =
            Pattern.compile("(?is)(localhost|[\\w-]+(\\.[\\w-]+)+|\\[[\\p{XDigit}:]+]|[\\w-]+(?=:\\d))(:\\d+)?(/.*)?");
    private static final Pattern SCP_OR_RCLONE = Pattern.compile("(?s)[\\w.-]+:(?!//).*");

    private Places() {}

    /** A URL, or a directory, which is made absolute. A relative name that exists is never taken for a slip. */
    static String origin(String given, Path base) {
        String text = Values.text(given);
        if (URL.matcher(text).matches() || text.matches("(?is)[/~.].*|file:.*") || startsInDirectory(text, base)) {
            return Values.origin(text, base);
        }
        Matcher mistyped = MISTYPED_URL.matcher(text);
        if (mistyped.matches()) {
            throw new MissingScheme("a URL needs :// after its scheme; write " + mistyped.group(1) + "://"
                    + withoutSecrets(mistyped.group(2)));
        }
        String shown = withoutSecrets(text);
        if (HOST_AND_PATH.matcher(shown).matches()) {
            throw new MissingScheme("'" + shown + "' is no directory here, and has no scheme; write https://" + shown
                    + ", or davs://, s3:// or root:// for those kinds of store");
        }
        if (SCP_OR_RCLONE.matcher(shown).matches()) {
            throw new MissingScheme("'" + shown + "' is no directory here, and has no scheme; Larder takes URLs, like"
                    + " https://HOST/PATH or s3://BUCKET/PREFIX, and not the HOST:PATH of ssh or rclone");
        }
        return Values.origin(text, base);
    }

    static Path mountPoint(String text, Path base) {
        if (URL.matcher(text.strip()).matches()) {
            throw new IllegalArgumentException(
                    "is a URL, not a directory; are the two swapped? The origin comes first, then the mount point");
        }
        return Values.path(text, base);
    }

    private static boolean startsInDirectory(String relative, Path base) {
        return Files.exists(Values.path(relative.split("/", 2)[0], base), LinkOption.NOFOLLOW_LINKS);
    }

    private static String withoutSecrets(String afterScheme) {
        return afterScheme.replaceFirst("^[^/]*@", "").replaceFirst("(?s)\\?.*", "");
    }
}
