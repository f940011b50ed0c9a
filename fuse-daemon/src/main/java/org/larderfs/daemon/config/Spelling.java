package org.larderfs.daemon.config;

import java.util.Collection;
import java.util.Comparator;
import java.util.Locale;
import java.util.Optional;

/** Compares names as people mean them. */
public final class Spelling {
    private Spelling() {}

    /** Whether they differ only in letter case, hyphens and underscores. */
    static boolean same(String one, String other) {
        return plain(one).equals(plain(other));
    }

    /** Like {@code "; did you mean 'ttl'?"}, or the fallback if no name is close. */
    public static String advice(String wrong, Collection<String> names, String fallback) {
        return nearest(plain(wrong), names)
                .map(name -> "; did you mean '" + name + "'?")
                .orElse("; " + fallback);
    }

    private static Optional<String> nearest(String wrong, Collection<String> names) {
        return names.stream()
                .filter(name -> distance(wrong, plain(name)) <= Math.max(2, name.length() / 3)
                        || (wrong.length() > 3 && plain(name).contains(wrong)))
                .min(Comparator.comparingInt(name -> distance(wrong, plain(name))));
    }

    private static String plain(String name) {
        return name.strip().toLowerCase(Locale.ROOT).replace("-", "").replace("_", "");
    }

    /** Levenshtein's. */
    private static int distance(String one, String other) {
        int[] row = new int[other.length() + 1];
        for (int j = 0; j < row.length; j++) {
            row[j] = j;
        }
        for (int i = 1; i <= one.length(); i++) {
            int diagonal = row[0];
            row[0] = i;
            for (int j = 1; j < row.length; j++) {
                int replaced = diagonal + (one.charAt(i - 1) == other.charAt(j - 1) ? 0 : 1);
                diagonal = row[j];
                row[j] = Math.min(replaced, Math.min(row[j], row[j - 1]) + 1);
            }
        }
        return row[other.length()];
    }
}
