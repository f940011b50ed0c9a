package org.larderfs.internal.content;

import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.OptionalInt;
import java.util.stream.IntStream;
import org.larderfs.internal.block.DirtyVolumes;
import org.larderfs.internal.task.FakeClock;
import org.larderfs.internal.tier.DefaultOracle;
import org.larderfs.internal.tier.Oracle;
import org.larderfs.internal.tier.Tiers;
import org.larderfs.internal.tracking.Tracking;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.internal.util.ReadCounters;
import org.larderfs.internal.volume.Invalidator;
import org.larderfs.internal.volume.Volume;
import org.larderfs.internal.volume.VolumePairing;
import org.larderfs.model.Attributes;
import org.larderfs.model.Version;
import org.larderfs.model.VolumeSpec;

/**
 * Real tracking data, volumes and a catalog in a test's directory, on a clock that stands still. No invalidator runs
 * unless the test steps one. A second fixture in the same directory, once the first is closed, is a restart.
 */
public final class StorageFixture implements AutoCloseable {
    public final FakeClock clock;
    public final Tracking tracking;
    public final Tiers tiers;
    public final Catalog catalog;
    public final ReadCounters counters = new ReadCounters();

    /** A tier of one volume for each size, from the highest quality down. */
    public StorageFixture(Path home, int... tierMebibytes) throws IOException {
        this(home, new FakeClock(), new DefaultOracle(), tierMebibytes);
    }

    public StorageFixture(Path home, FakeClock clock, Oracle oracle, int... tierMebibytes) throws IOException {
        this.clock = clock;
        List<VolumeSpec> specs = IntStream.range(0, tierMebibytes.length)
                .mapToObj(tier -> new VolumeSpec(
                        home.resolve("tier" + tier), (long) tierMebibytes[tier] << 20, OptionalInt.of(9 - tier)))
                .toList();
        tracking = Tracking.open(home.resolve("cache"));
        tiers = Tiers.open(VolumePairing.pair(specs, tracking, () -> DirtyVolumes.find(tracking), true), oracle, clock);
        catalog = new Catalog(tracking);
    }

    public Volume volume(int tier) {
        return tiers.volumes().get(tier);
    }

    /** Opens the one version of a made-up file. */
    public CachedVersion open(String path, long sizeBytes) throws IOException {
        return catalog.open(ObjectPath.of(path), Attributes.file(sizeBytes, 1_000_000_000L, new Version("v1", false)));
    }

    /** Runs every volume's invalidator, with no minimum age and no expiry, until it has nothing more to do. */
    public void makeRoom() {
        for (Volume volume : tiers.volumes()) {
            Invalidator invalidator = new Invalidator(volume, Duration.ZERO, Duration.ofMillis(Long.MAX_VALUE));
            long pauseMillis = 0;
            while (pauseMillis == 0) {
                pauseMillis = invalidator.step();
            }
        }
    }

    @Override
    public void close() throws IOException {
        tiers.close();
        tracking.close();
    }
}
