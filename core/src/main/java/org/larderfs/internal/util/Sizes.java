package org.larderfs.internal.util;

import java.util.Locale;

/** Sizes for people. */
public final class Sizes {
    private static final String PREFIXES = "KMGTP";

    private Sizes() {}

    /** Like {@code 1.5 GiB}. */
    public static String format(long bytes) {
        if (bytes < 1024) {
            return bytes + " B";
        }
        double value = bytes / 1024.0;
        int prefix = 0;
        while (value >= 1023.95 && prefix < PREFIXES.length() - 1) {
            value /= 1024;
            prefix++;
        }
        return String.format(Locale.ROOT, "%.1f %ciB", value, PREFIXES.charAt(prefix));
    }
}
