package org.larderfs.internal.predict;

import java.util.HashSet;
import java.util.Set;

/** What has been read and guessed in a directory or a tree. Guarded by the tree predictor. */
public final class ReadTally {
    /** Stands for every suffix, once a job has read so many kinds that it cannot be choosing by kind. */
    static final String ANY_SUFFIX = "*";

    private static final int SUFFIXES_MAX = 6;
    private static final int SUFFIX_CHARS_MAX = 8;

    private long files;
    private long bytes;
    private long unreadBytes;
    private Set<String> suffixes = Set.of();

    /** Empty for a name that has none. Numbers and long tails tell files apart, not kinds of file. */
    public static String suffixOf(String name) {
        String tail = name.substring(name.lastIndexOf('.') + 1);
        return tail.length() == name.length()
                        || tail.length() > SUFFIX_CHARS_MAX
                        || tail.chars().allMatch(Character::isDigit)
                ? ""
                : tail;
    }

    static boolean covers(Set<String> suffixes, String suffix) {
        return suffixes.contains(suffix) || suffixes.contains(ANY_SUFFIX);
    }

    void read(String suffix, long sizeBytes) {
        files++;
        bytes += sizeBytes;
        if (!covers(suffixes, suffix)) {
            Set<String> more = new HashSet<>(suffixes);
            more.add(more.size() < SUFFIXES_MAX ? suffix : ANY_SUFFIX);
            suffixes = Set.copyOf(more);
        }
    }

    void charge(long guessedBytes) {
        unreadBytes += guessedBytes;
    }

    long files() {
        return files;
    }

    long bytes() {
        return bytes;
    }

    long meanBytes() {
        return Math.max(1, bytes / Math.max(1, files));
    }

    long unreadBytes() {
        return unreadBytes;
    }

    /** Immutable. */
    Set<String> suffixes() {
        return suffixes;
    }
}
