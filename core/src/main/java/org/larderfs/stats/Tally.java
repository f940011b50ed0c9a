package org.larderfs.stats;

/**
 * What an eviction has dropped, or a verification has checked.
 *
 * @param damaged pieces that failed their check and were dropped
 */
public record Tally(long files, long bytes, long damaged) {
    public static final Tally NONE = new Tally(0, 0, 0);

    public Tally plus(Tally other) {
        return new Tally(files + other.files, bytes + other.bytes, damaged + other.damaged);
    }
}
