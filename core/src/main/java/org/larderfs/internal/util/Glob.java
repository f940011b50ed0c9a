package org.larderfs.internal.util;

import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** A pattern of paths. One without a slash matches a name in any directory. */
public final class Glob {
    private final Pattern pattern;

    public Glob(String glob) {
        pattern = compile(glob);
    }

    public boolean matches(ObjectPath path) {
        return pattern.matcher(path.text()).matches();
    }

    /** The JDK's matcher needs a {@code Path}, which not every name can be, and its double star skips the top level. */
    private static Pattern compile(String glob) {
        StringBuilder regex = new StringBuilder(glob.contains("/") ? "" : "(?:.*/)?");
        Matcher token = Pattern.compile("\\*\\*/|\\*\\*|\\*|\\?|[^*?]+").matcher(glob.replaceFirst("^/", ""));
        while (token.find()) {
            regex.append(
                    switch (token.group()) {
                        case "**/" -> "(?:.*/)?";
                        case "**" -> ".*";
                        case "*" -> "[^/]*";
                        case "?" -> "[^/]";
                        default -> Pattern.quote(token.group());
                    });
        }
        return Pattern.compile(regex.append(glob.endsWith("/") ? ".*" : "").toString(), Pattern.DOTALL);
    }
}
