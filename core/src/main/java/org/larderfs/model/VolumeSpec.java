package org.larderfs.model;

import java.nio.file.Path;
import java.util.OptionalInt;

/**
 * A directory that holds cached data.
 *
 * @param quality volumes of one quality form a tier, and the highest is read first; unmarked volumes form the last
 */
public record VolumeSpec(Path directory, long sizeBytes, OptionalInt quality) {
    /** A smaller volume could not hold a stream's blocks and its free margin. */
    public static final long SIZE_BYTES_MIN = 4L << 20;
}
