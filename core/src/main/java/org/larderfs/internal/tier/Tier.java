package org.larderfs.internal.tier;

import java.util.List;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.util.Hashes;
import org.larderfs.internal.volume.Volume;

/**
 * The volumes of one quality.
 *
 * @param position 0 for the highest quality
 */
public record Tier(String name, int position, List<Volume> volumes) {

    /** The tier that machines share. It is the last, and has no volumes. */
    public static final Tier SHARED = new Tier("shared", Integer.MAX_VALUE, List.of());

    /**
     * The volume that a block, journal or blob belongs in, among the allowed ones that work. This is rendezvous hashing weighted
     * by size: adding or losing a volume moves only that volume's share.
     */
    public @Nullable Volume assign(long placement, Predicate<Volume> allowed) {
        Volume best = null;
        double bestScore = 0;
        for (Volume volume : volumes) {
            if (volume.isWritable() && allowed.test(volume)) {
                double uniform = ((Hashes.mix(placement, volume.id()) >>> 12) + 0.5) / (1L << 52);
                double score = volume.space().sizeBytes() / -Math.log(uniform);
                if (score > bestScore) {
                    best = volume;
                    bestScore = score;
                }
            }
        }
        return best;
    }
}
