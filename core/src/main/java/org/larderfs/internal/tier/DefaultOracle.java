package org.larderfs.internal.tier;

import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.volume.Volume;
import org.larderfs.model.TierOracle.Answer;

/** Reads the highest quality first, and writes every tier. */
public final class DefaultOracle implements Oracle {
    @Override
    public Verdict consult(Subject subject, Tier tier, @Nullable Volume holder) {
        return among(volume -> true, subject, tier, holder);
    }

    static Verdict among(Predicate<Volume> allowed, Subject subject, Tier tier, @Nullable Volume holder) {
        if (tier.equals(Tier.SHARED)) {
            return new Verdict(Answer.RW, null, tier.position());
        }
        if (holder != null && allowed.test(holder)) {
            return new Verdict(holder.isWritable() ? Answer.RW : Answer.READ, holder, tier.position());
        }
        Volume assigned = tier.assign(subject.placement(), allowed);
        return assigned == null ? Verdict.NO_SALE : new Verdict(Answer.WRITE, assigned, tier.position());
    }
}
