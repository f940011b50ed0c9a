package org.larderfs.internal.tier;

import org.jspecify.annotations.Nullable;
import org.larderfs.internal.volume.Volume;
import org.larderfs.model.Rule;

/** The default oracle, narrowed by the first rule that matches the object. */
public final class RuleOracle implements Oracle {
    private final Rules rules;

    public RuleOracle(Rules rules) {
        this.rules = rules;
    }

    @Override
    public Verdict consult(Subject subject, Tier tier, @Nullable Volume holder) {
        Rule rule = rules.match(subject.path(), subject.sizeBytes());
        if (rule != null && rule.refusedTiers().contains(tier.name())) {
            return Verdict.NO_SALE;
        }
        return DefaultOracle.among(
                volume -> rule == null
                        || rule.volumes().isEmpty()
                        || rule.volumes().contains(volume.directory()),
                subject,
                tier,
                holder);
    }
}
