package org.larderfs.internal.engine;

import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.block.BlockCache;
import org.larderfs.internal.block.DirtyVolumes;
import org.larderfs.internal.content.Catalog;
import org.larderfs.internal.draft.BaseFiles;
import org.larderfs.internal.identity.OriginBinding;
import org.larderfs.internal.inspect.Coverage;
import org.larderfs.internal.inspect.Inspector;
import org.larderfs.internal.inspect.Scrubber;
import org.larderfs.internal.journal.JournalCache;
import org.larderfs.internal.journal.VectorCache;
import org.larderfs.internal.metadata.InodeCache;
import org.larderfs.internal.metadata.MetadataTrimmer;
import org.larderfs.internal.origin.AppendOnly;
import org.larderfs.internal.origin.Origin;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.precache.Precacher;
import org.larderfs.internal.profile.NameLog;
import org.larderfs.internal.profile.ReadLog;
import org.larderfs.internal.read.Growth;
import org.larderfs.internal.shared.SharedStore;
import org.larderfs.internal.shared.SharedTier;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.tier.Oracle;
import org.larderfs.internal.tier.Rules;
import org.larderfs.internal.tier.Tiers;
import org.larderfs.internal.tracking.RunMark;
import org.larderfs.internal.tracking.Table;
import org.larderfs.internal.tracking.Tracking;
import org.larderfs.internal.util.Failures;
import org.larderfs.internal.util.ReadCounters;
import org.larderfs.internal.volume.Invalidators;
import org.larderfs.internal.volume.MemoryProbe;
import org.larderfs.internal.volume.MemoryWatch;
import org.larderfs.internal.volume.Volume;
import org.larderfs.internal.volume.VolumeDirectory;
import org.larderfs.internal.volume.VolumePairing;
import org.larderfs.model.Prefetch;
import org.larderfs.model.VolumeSpec;
import org.larderfs.model.WriteMode;
import org.larderfs.stats.Status;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Puts the layers together from the bottom up, and takes them apart in the opposite order. */
final class Engine implements Closeable {
    private static final Logger log = LoggerFactory.getLogger(Engine.class);

    final Clock clock;
    final RetryingOrigin remote;
    final Tracking tracking;
    final Catalog catalog;
    final InodeCache inodes;
    final Tiers tiers;
    final BlockCache blocks;
    final ReadLog readLog;
    final NameLog nameLog;
    final Rules rules;
    final ReadSide reads;
    final WritePath writes;
    final Precacher precacher;
    final Inspector inspector;
    final Scrubber scrubber;

    private final Deque<AutoCloseable> parts;
    private final Invalidators invalidators;
    private final ReadCounters counters = new ReadCounters();
    private final long startNanos;

    static Engine open(EngineSettings settings) throws IOException {
        Deque<AutoCloseable> parts = new ArrayDeque<>();
        try {
            return new Engine(settings, parts);
        } catch (IOException | RuntimeException e) {
            closeAll(parts);
            throw e;
        }
    }

    private Engine(EngineSettings settings, Deque<AutoCloseable> parts) throws IOException {
        this.parts = parts;
        clock = settings.clock;
        startNanos = clock.nanos();
        settings.check();
        Origin unwrapped = Origins.open(settings.origin, settings.forOrigin());
        Origin origin = settings.originWrapper.apply(unwrapped);
        remote = own(new RetryingOrigin(
                origin,
                Origins.displayUrl(settings.origin),
                settings.forRequests(),
                new AppendOnly(settings.appendOnly),
                clock));
        settings.checkAgainst(remote);
        String identity = Layout.originIdentity(settings, origin);
        Path cacheDirectory = Layout.cacheDirectory(settings, identity);
        VolumePairing.checkBeforeCreating(cacheDirectory, Layout.givenVolumeDirectories(settings));
        FirstStart firstStart = new FirstStart(cacheDirectory);
        tracking = own(
                settings.stepped
                        ? Tracking.openStepped(cacheDirectory, settings.beforeCommit)
                        : Tracking.open(cacheDirectory));
        own(firstStart.undoIn(tracking));
        unwrapped.prepareFiles(tracking.directory()::emptyScratch);
        OriginBinding binding =
                settings.withoutOrigin ? null : new OriginBinding(tracking, remote, identity, settings.sameOrigin);
        catalog = new Catalog(tracking);
        inodes = new InodeCache(remote, tracking, settings.ttl, settings.offline, catalog::retireAll);
        if (binding != null) {
            binding.start(unwrapped, inodes);
        }
        firstStart.keep();
        if (!settings.stepped) {
            remote.watch();
        }

        List<VolumeSpec> volumes = Layout.volumes(settings, tracking);
        rules = new Rules(Layout.rules(settings, volumes));
        Oracle oracle = settings.forTiers(rules);
        boolean crashed = markRunning(tracking);
        List<VolumeDirectory> directories = VolumePairing.pair(
                volumes, tracking, () -> DirtyVolumes.find(tracking), settings.write != WriteMode.READ_ONLY);
        tiers = own(Tiers.open(directories, oracle, clock));
        invalidators = own(new Invalidators(tiers.volumes(), tracking, settings.minAge, settings.expiry));

        blocks = new BlockCache(tracking, tiers, catalog, counters);
        JournalCache journals = own(new JournalCache(tracking, tiers, catalog, origin, counters));
        VectorCache blobs = new VectorCache(tracking, tiers, catalog, origin, counters);
        own(tiers.copier()).start();
        readLog = own(new ReadLog(tracking, catalog));
        nameLog = own(new NameLog(tracking));
        SharedStore store = SharedStores.open(settings);
        SharedTier shared = store == null ? null : own(new SharedTier(store, origin, tiers, settings.timeout, clock));
        reads = own(
                new ReadSide(settings, remote, inodes, catalog, blocks, journals, blobs, shared, counters, readLog));

        restoreCaches(journals, blobs, crashed);
        writes = restoreWrites(settings, journals);
        precacher = own(newPrecacher(settings));
        inspector = new Inspector(
                remote,
                inodes,
                catalog,
                content -> new Coverage(tiers, blocks, journals, blobs, content),
                precacher,
                settings.offline);
        scrubber = own(
                new Scrubber(remote, tracking, catalog, blocks, journals, blobs, precacher::checkPins, settings.scrub));
        start(settings, volumes, shared, crashed);
    }

    private void restoreCaches(JournalCache journals, VectorCache blobs, boolean crashed) throws IOException {
        catalog.register(blocks);
        catalog.register(journals);
        catalog.register(blobs);
        catalog.register(readLog);
        blocks.restore(crashed);
        journals.restore();
        blobs.restore();
    }

    private WritePath restoreWrites(EngineSettings settings, JournalCache journals) throws IOException {
        Growth growth = new Growth(remote, catalog, blocks, journals);
        BaseFiles bases = new BaseFiles(reads.reader(), blocks, journals);
        WritePath path = own(new WritePath(settings, remote, tracking, inodes, catalog, blocks.dirty(), bases, growth));
        path.restoreDrafts();
        // From here on, so that a start never waits for the origin.
        catalog.onNewVersion(growth::inherit);
        return path;
    }

    private Precacher newPrecacher(EngineSettings settings) {
        return new Precacher(
                remote,
                tracking,
                tiers,
                inodes,
                catalog,
                blocks,
                reads.loader(),
                reads.sharing(),
                settings.forPrecache(rules),
                writes.tree()::isAheadOfOrigin);
    }

    /** Restores what is left, and starts the background work. */
    private void start(EngineSettings settings, List<VolumeSpec> volumes, @Nullable SharedTier shared, boolean crashed)
            throws IOException {
        writes.followers().keepInStep(new WarmRoots(precacher));
        precacher.restore();
        catalog.forgetEmptied();
        tiers.restored(crashed);
        writes.start();
        if (settings.withoutOrigin) {
            return;
        }
        invalidators.start();
        watchMemory(settings, tiers.volumes());
        precacher.start();
        scrubber.start();
        tendMetadata(settings, volumes);
        if (shared != null) {
            shared.awaitStart();
        }
    }

    private void tendMetadata(EngineSettings settings, List<VolumeSpec> volumes) {
        if (settings.prefetch == Prefetch.AUTO) {
            inodes.startGuessing();
        }
        long limitBytes = MetadataTrimmer.limitFor(
                volumes.stream().mapToLong(VolumeSpec::sizeBytes).sum());
        // The records of cached versions and of drafts both begin with the file's path.
        MetadataTrimmer.NeededFiles needed = action -> {
            tracking.scan(Table.CONTENTS, (key, value) -> action.accept(value.getPath()));
            tracking.scan(Table.DRAFTS, (key, value) -> action.accept(value.getPath()));
        };
        own(inodes.trimmer(limitBytes, settings.expiry, needed)).start();
    }

    private void watchMemory(EngineSettings settings, List<Volume> volumes) {
        if (settings.callerCaches) {
            own(new MemoryWatch(volumes, new MemoryProbe(Path.of("/"))::bytesForPages))
                    .start();
        }
    }

    private <T extends AutoCloseable> T own(T part) {
        parts.push(part);
        return part;
    }

    /** Returns whether the last run ended without closing. */
    private static boolean markRunning(Tracking tracking) {
        boolean crashed = RunMark.set(tracking);
        try {
            tracking.sync();
        } catch (IOException e) {
            log.debug("Starting with tracking data that cannot be written", e);
        }
        return crashed;
    }

    Status status() {
        return new Status(
                remote.status(),
                counters.snapshot(),
                tiers.volumes().stream().map(Volume::status).toList(),
                reads.sharing().status(),
                queues(),
                writes.status(),
                precacher.status(),
                tracking.sizeBytes(),
                TimeUnit.NANOSECONDS.toSeconds(clock.nanos() - startNanos),
                reads.guesses());
    }

    private Status.Queues queues() {
        int waitingForRoom = tiers.volumes().stream()
                .mapToInt(volume -> volume.space().waiting())
                .sum();
        return new Status.Queues(
                remote.scheduler().pending(),
                remote.scheduler().queued(),
                reads.loader().busyQueue() + waitingForRoom,
                tiers.copier().backlog(),
                blocks.buffers().bytesOut());
    }

    boolean isHealthy() {
        return tracking.isHealthy() && tiers.copier().isAlive() && writes.isHealthy() && invalidators.areAlive();
    }

    @Override
    public void close() throws IOException {
        writes.stopUploads();
        remote.close();
        // Everything that writes to a volume has stopped before the records say so.
        while (parts.peek() != tracking) {
            closeQuietly(parts.pop());
        }
        RunMark.clear(tracking);
        closeAll(parts);
    }

    private static void closeAll(Deque<AutoCloseable> parts) {
        while (!parts.isEmpty()) {
            closeQuietly(parts.pop());
        }
    }

    private static void closeQuietly(AutoCloseable part) {
        try {
            part.close();
        } catch (Exception e) {
            log.warn("Closing the cache: {}", Failures.describe(e));
        }
    }
}
