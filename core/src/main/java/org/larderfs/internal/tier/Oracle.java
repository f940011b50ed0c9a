package org.larderfs.internal.tier;

import org.jspecify.annotations.Nullable;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.internal.volume.Volume;
import org.larderfs.model.TierOracle.Answer;

/** The policy of tiered storage: what to do with each tier for one block, journal or blob. It answers from memory. */
public interface Oracle {
    /**
     * What is asked about.
     *
     * @param sizeBytes of the whole object
     * @param placement a hash that decides the volume within a tier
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
