package org.larderfs.internal.engine;

import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.larderfs.internal.block.Admission;
import org.larderfs.internal.block.BlockCache;
import org.larderfs.internal.block.DirtyVolumes;
import org.larderfs.internal.content.Catalog;
import org.larderfs.internal.draft.BaseFiles;
import org.larderfs.internal.journal.JournalCache;
import org.larderfs.internal.journal.VectorCache;
import org.larderfs.internal.metadata.InodeCache;
import org.larderfs.internal.metadata.MetadataTrimmer;
import org.larderfs.internal.origin.Origin;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.origin.WritableOrigin;
import org.larderfs.internal.precache.Precacher;
import org.larderfs.internal.read.Caches;
import org.larderfs.internal.read.Fetcher;
import org.larderfs.internal.read.ReadLog;
import org.larderfs.internal.read.Reader;
import org.larderfs.internal.read.SharedTierAdapter;
import org.larderfs.internal.shared.SharedStore;
import org.larderfs.internal.shared.SharedTier;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.tier.Oracle;
import org.larderfs.internal.tier.Rules;
import org.larderfs.internal.tier.Tiers;
import org.larderfs.internal.tracking.Decoder;
import org.larderfs.internal.tracking.Encoder;
import org.larderfs.internal.tracking.Table;
import org.larderfs.internal.tracking.Tracking;
import org.larderfs.internal.util.Failures;
import org.larderfs.internal.util.Names;
import org.larderfs.internal.util.ReadCounters;
import org.larderfs.internal.volume.Invalidators;
import org.larderfs.internal.volume.MemoryProbe;
import org.larderfs.internal.volume.MemoryWatch;
import org.larderfs.internal.volume.Volume;
import org.larderfs.internal.volume.VolumeDirectory;
import org.larderfs.internal.volume.VolumePairing;
import org.larderfs.model.VolumeSpec;
import org.larderfs.model.WriteMode;
import org.larderfs.stats.Status;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Puts the layers together from the bottom up, and takes them apart in the opposite order. */
final class Engine implements Closeable {
    private static final Logger log = LoggerFactory.getLogger(Engine.class);
    private static final byte[] ORIGIN_KEY = Table.META.key("origin");
    private static final byte[] RUNNING_KEY = Table.META.key("running");

    final Clock clock;
    final Caches caches;
    final Rules rules;
    final Fetcher fetcher;
    final Reader reader;
    final WritePath writes;
    final Precacher precacher;

    private final Deque<AutoCloseable> parts;
    private final Invalidators invalidators;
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
        Origin origin = settings.originWrapper.apply(Origins.open(settings.origin, settings.forOrigin()));
        RetryingOrigin remote =
                own(new RetryingOrigin(origin, Origins.displayUrl(settings.origin), settings.timeout, clock));
        if (settings.write != WriteMode.READ_ONLY && !(origin instanceof WritableOrigin)) {
            throw Layout.bad(
                    remote.status().url() + " is read-only; --write needs a directory, a dav:// or an s3:// origin");
        }
        String identity = Layout.originIdentity(settings, origin);
        Path cacheDirectory = Layout.cacheDirectory(settings, identity);
        VolumePairing.checkBeforeCreating(cacheDirectory, Layout.givenVolumeDirectories(settings));
        Tracking tracking = own(Tracking.open(cacheDirectory));
        Catalog catalog = new Catalog(tracking);
        InodeCache inodes = new InodeCache(remote, tracking, settings.ttl, settings.offline, catalog::retireAll);
        bind(tracking, inodes, identity);
        remote.watch();

        List<VolumeSpec> volumes = Layout.volumes(settings, tracking);
        rules = new Rules(Layout.rules(settings, volumes));
        Oracle oracle = settings.forTiers(rules);
        boolean crashed = markRunning(tracking);
        List<VolumeDirectory> directories = VolumePairing.pair(
                volumes, tracking, () -> DirtyVolumes.find(tracking), settings.write != WriteMode.READ_ONLY);
        Tiers tiers = own(Tiers.open(directories, oracle, clock));
        invalidators = own(new Invalidators(tiers.volumes(), tracking, settings.minAge, settings.expiry));

        ReadCounters counters = new ReadCounters();
        Admission admission = new Admission();
        BlockCache blocks = new BlockCache(tracking, tiers, catalog, remote, admission, counters);
        JournalCache journals = own(new JournalCache(tracking, tiers, catalog, origin, counters));
        VectorCache blobs = new VectorCache(tracking, tiers, catalog, origin, counters);
        own(tiers.copier()).start();
        ReadLog readLog = own(new ReadLog(tracking, catalog));
        caches = new Caches(
                remote, tracking, tiers, inodes, catalog, admission, blocks, journals, blobs, readLog, counters);
        SharedStore store = SharedStores.open(settings);
        SharedTier shared = store == null ? null : own(new SharedTier(store, origin, tiers, settings.timeout, clock));
        fetcher = own(new Fetcher(remote, admission, blocks, inodes, new SharedTierAdapter(shared, caches)));
        own(admission);
        reader = new Reader(caches, fetcher, settings.journal, settings.vectorCache);

        catalog.register(blocks);
        catalog.register(journals);
        catalog.register(blobs);
        catalog.register(readLog);
        blocks.restore(crashed);
        journals.restore();
        blobs.restore();
        writes = own(new WritePath(
                settings, remote, tracking, inodes, catalog, blocks.dirty(), new BaseFiles(reader, blocks, journals)));
        writes.restoreDrafts();
        precacher = own(new Precacher(caches, fetcher, settings.forPrecache(rules), writes.tree()::isLocal));
        precacher.restore();
        catalog.forgetEmptied();
        tiers.restored(crashed);
        invalidators.start();
        watchMemory(settings, tiers.volumes());
        writes.start();
        precacher.start();
        tendMetadata(settings, tracking, inodes, volumes);
        if (shared != null) {
            shared.awaitStart();
        }
    }

    private void tendMetadata(EngineSettings settings, Tracking tracking, InodeCache inodes, List<VolumeSpec> volumes) {
        inodes.startGuessing();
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

    /** A cache serves one origin: paths and versions mean nothing at another. */
    private static void bind(Tracking tracking, InodeCache inodes, String identity) throws IOException {
        Decoder bound = tracking.get(ORIGIN_KEY);
        String other = bound == null ? identity : bound.getText();
        if (!other.equals(identity)) {
            throw Layout.bad("the cache directory " + tracking.directory().path() + " belongs to "
                    + Names.printable(other) + "; choose another --cache-dir");
        }
        inodes.requireRoot(() -> tracking.put(ORIGIN_KEY, new Encoder().putText(identity)));
    }

    /** Returns whether the last run ended without closing. */
    private static boolean markRunning(Tracking tracking) {
        boolean crashed = tracking.get(RUNNING_KEY) != null;
        tracking.put(RUNNING_KEY, new Encoder());
        try {
            tracking.sync();
        } catch (IOException e) {
            log.debug("Starting with tracking data that cannot be written", e);
        }
        return crashed;
    }

    Status status() {
        return new Status(
                caches.remote().status(),
                caches.counters().snapshot(),
                caches.tiers().volumes().stream().map(Volume::status).toList(),
                fetcher.sharing().status(),
                caches.blocks().queues(),
                writes.status(),
                precacher.status(),
                caches.tracking().sizeBytes(),
                TimeUnit.NANOSECONDS.toSeconds(clock.nanos() - startNanos));
    }

    boolean isHealthy() {
        return caches.tracking().isHealthy()
                && caches.tiers().copier().isAlive()
                && writes.isHealthy()
                && invalidators.areAlive();
    }

    @Override
    public void close() throws IOException {
        writes.stopUploads();
        caches.remote().close();
        // Everything that writes to a volume has stopped before the records say so.
        while (parts.peek() != caches.tracking()) {
            closeQuietly(parts.pop());
        }
        caches.tracking().delete(RUNNING_KEY);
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
