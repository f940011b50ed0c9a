package org.larderfs.internal.tier;

import java.io.IOException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.util.Failures;
import org.larderfs.internal.volume.Volume;
import org.larderfs.internal.volume.VolumeDirectory;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.TierOracle.Answer;

/** All volumes of a cache, grouped by quality, with the oracle that chooses among them. */
public final class Tiers implements AutoCloseable {
    private final List<Volume> volumes = new ArrayList<>();
    private final List<Tier> tiers = new ArrayList<>();
    private final Set<Volume> emptied = new HashSet<>();
    private final Copier copier = new Copier();
    private final Oracle oracle;
    private boolean restored;

    private Tiers(Oracle oracle) {
        this.oracle = oracle;
    }

    /** A volume that does not work is left out until it does, unless none works on the cache's first start. */
    public static Tiers open(List<VolumeDirectory> directories, Oracle oracle, Clock clock) throws IOException {
        Tiers opened = new Tiers(oracle);
        try {
            opened.openVolumes(directories, clock);
        } catch (IOException e) {
            opened.close();
            throw e;
        }
        TreeMap<Long, List<Volume>> byRank = new TreeMap<>(Comparator.reverseOrder());
        opened.volumes.forEach(volume ->
                byRank.computeIfAbsent(volume.rank(), rank -> new ArrayList<>()).add(volume));
        byRank.values().forEach(same -> opened.tiers.add(new Tier(same.get(0).tierName(), opened.tiers.size(), same)));
        return opened;
    }

    private void openVolumes(List<VolumeDirectory> directories, Clock clock) throws IOException {
        Map<Volume, IOException> failures = new LinkedHashMap<>();
        for (VolumeDirectory directory : directories) {
            Volume volume = new Volume(directory, clock);
            volumes.add(volume);
            try {
                if (!volume.open()) {
                    emptied.add(volume);
                }
            } catch (IOException e) {
                if (LarderException.is(e, Reason.IN_USE)) {
                    throw e;
                }
                failures.put(volume, e);
            }
        }
        if (failures.size() == volumes.size() && directories.stream().allMatch(VolumeDirectory::isOfNewCache)) {
            Map.Entry<Volume, IOException> first =
                    failures.entrySet().iterator().next();
            throw new LarderException(
                    Reason.BAD_SETTINGS,
                    "cannot use the volume " + first.getKey().directory() + ": " + Failures.describe(first.getValue()));
        }
        failures.forEach(Volume::failed);
    }

    /** The volume that a record names, unless it is no longer configured. */
    public @Nullable Volume byId(int id) {
        for (Volume volume : volumes) {
            if (volume.id() == id) {
                return volume;
            }
        }
        return null;
    }

    /** Whether the volume's data file was missing at the start. */
    public boolean wasEmptied(Volume volume) {
        return emptied.contains(volume);
    }

    /** Called once every record has been restored. Gives back the space that no record accounts for. */
    public void restored(boolean crashed) {
        for (Volume volume : volumes) {
            try {
                if (volume.slots().isOpen() && (crashed || !volume.home().areRecordsComplete())) {
                    volume.slots().trimFreeSlots();
                }
            } catch (IOException e) {
                volume.failed(e);
            }
            volume.check();
        }
        restored = true;
    }

    /** With one tier and no rules there is nothing to ask about data that is present. */
    public boolean isPlain() {
        return tiers.size() == 1 && oracle instanceof DefaultOracle;
    }

    /** Asks the oracle about every tier. {@code holds} tells which volumes have the data according to the index. */
    public List<Oracle.Verdict> consult(Oracle.Subject subject, Predicate<Volume> holds) {
        List<Oracle.Verdict> verdicts = new ArrayList<>(tiers.size());
        for (Tier tier : tiers) {
            Volume holder = null;
            for (Volume volume : tier.volumes()) {
                holder = holder == null && holds.test(volume) ? volume : holder;
            }
            verdicts.add(oracle.consult(subject, tier, holder));
        }
        return verdicts;
    }

    /** Asks the oracle about the shared tier, for data that no volume has provided. */
    public Answer consultShared(Oracle.Subject subject) {
        return oracle.consult(subject, Tier.SHARED, null).answer();
    }

    /** The volumes that should get data which none has, in the oracle's order. */
    public List<Volume> placesFor(Oracle.Subject subject) {
        return TierWalk.asForAMiss(consult(subject, volume -> false));
    }

    public boolean isLowest(Volume volume) {
        return tiers.get(tiers.size() - 1).volumes().contains(volume);
    }

    /** Whoever puts the cache together starts it, and closes it before the data that it copies. */
    public Copier copier() {
        return copier;
    }

    public List<Volume> volumes() {
        return Collections.unmodifiableList(volumes);
    }

    /** From the highest quality down. */
    public List<Tier> tiers() {
        return Collections.unmodifiableList(tiers);
    }

    @Override
    public void close() {
        for (Volume volume : volumes) {
            try {
                if (restored) {
                    volume.unmarkIfClean();
                }
            } catch (IOException e) {
                volume.failed(e);
            }
            volume.slots().close();
        }
    }
}
