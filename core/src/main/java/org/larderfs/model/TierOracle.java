package org.larderfs.model;

import java.nio.file.Path;
import java.util.List;
import java.util.Optional;

/**
 * Decides which tiers hold a file's data, and in which order they are read. It is asked about each tier whenever a
 * block, a range of a journal or a vector blob is read or stored, by many threads at once. So it must be thread-safe,
 * answer from memory, and not call the cache. If it throws, returns null or is slow, the standard advice is followed.
 */
@FunctionalInterface
public interface TierOracle {
    /** What to do with a tier. */
    enum Answer {
        /** Try the tier, and do not write to it. */
        READ,
        /** Do not try the tier, and give it the data if it lacks it. */
        WRITE,
        /** READ if that works, else WRITE. */
        RW,
        /** Leave the tier alone. */
        NO_SALE
    }

    /**
     * What is asked.
     *
     * @param path from the origin's root, with a leading slash
     * @param sizeBytes of the whole file
     * @param tier its quality in decimal, {@code unmarked} or {@code shared}
     * @param volumes the tier's directories; none for the shared tier
     * @param present whether the index has the data in this tier; never for the shared tier, which has no index
     * @param standard what Larder would do by itself
     */
    record Question(String path, long sizeBytes, String tier, List<Path> volumes, boolean present, Advice standard) {}

    /**
     * The answer for one tier.
     *
     * @param order tiers are tried from the lowest number up; the shared tier is always tried last
     * @param volume the one among the tier's volumes that gets data which the tier lacks; if empty, Larder chooses
     */
    record Advice(Answer answer, int order, Optional<Path> volume) {
        public Advice(Answer answer, int order) {
            this(answer, order, Optional.empty());
        }
    }

    Advice consult(Question question);
}
