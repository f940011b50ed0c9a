package org.larderfs.internal.tier;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.volume.Volume;
import org.larderfs.model.TierOracle.Answer;

/**
 * The outcome of acting on an oracle's verdicts. Readable tiers are tried in order until one provides the data. An RW
 * tier that failed is demoted to WRITE; one that was never tried is left alone.
 *
 * @param provider null on a miss
 * @param writes the tiers that should get the data, in order: from the provider on a hit, else from the origin
 */
public record TierWalk(Oracle.@Nullable Verdict provider, List<Oracle.Verdict> writes) {
    public static TierWalk over(List<Oracle.Verdict> verdicts, Predicate<Oracle.Verdict> read) {
        List<Oracle.Verdict> ordered = new ArrayList<>(verdicts);
        ordered.sort(Comparator.comparingInt(Oracle.Verdict::order));
        Oracle.Verdict provider = null;
        List<Oracle.Verdict> writes = new ArrayList<>();
        for (Oracle.Verdict verdict : ordered) {
            Answer answer = verdict.answer();
            boolean tried = provider == null && (answer == Answer.READ || answer == Answer.RW);
            if (tried && read.test(verdict)) {
                provider = verdict;
            } else if (answer == Answer.WRITE || (tried && answer == Answer.RW)) {
                writes.add(verdict);
            }
        }
        return new TierWalk(provider, writes);
    }

    /** The volumes that get data which no tier provides, in order. */
    public static List<Volume> asForAMiss(List<Oracle.Verdict> verdicts) {
        return over(verdicts, verdict -> false).volumesToWrite();
    }

    /** The volumes among {@link #writes}. */
    public List<Volume> volumesToWrite() {
        List<Volume> volumes = new ArrayList<>(writes.size());
        for (Oracle.Verdict verdict : writes) {
            if (verdict.volume() != null) {
                volumes.add(verdict.volume());
            }
        }
        return volumes;
    }
}
