package org.larderfs.internal.tier;

import org.jspecify.annotations.Nullable;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.internal.volume.Volume;

/** The policy of tiered storage: what to do with each tier for one piece of data. It answers from memory. */
public interface Oracle {
    /** What to do with a tier. */
    enum Answer {
        /** The tier appears to have the data. */
        READ,
        /** The tier lacks the data and should get it. */
        WRITE,
        /** READ if that works, else WRITE. */
        RW,
        /** Leave the tier alone. */
        NO_SALE
    }

    /**
     * What is asked about.
     *
     * @param sizeBytes of the whole object
     * @param placement a hash of the piece: one block, a journal or a blob
     */
    record Subject(ObjectPath path, long sizeBytes, long placement) {}

    /**
     * The answer for one tier.
     *
     * @param volume one of the tier's volumes; null with {@code NO_SALE} and for the shared tier
     * @param order tiers are tried from the lowest number up
     */
    record Verdict(Answer answer, @Nullable Volume volume, int order) {
        public static final Verdict NO_SALE = new Verdict(Answer.NO_SALE, null, 0);
    }

    /** {@code holder} is the volume of this tier that has the data according to the index, if any. */
    Verdict consult(Subject subject, Tier tier, @Nullable Volume holder);
}
