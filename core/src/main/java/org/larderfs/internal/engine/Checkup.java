package org.larderfs.internal.engine;

import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.larderfs.Settings;
import org.larderfs.internal.doctor.CheckResults;
import org.larderfs.internal.doctor.CheckResults.Fulfilment;
import org.larderfs.internal.doctor.DiskChecks;
import org.larderfs.internal.doctor.OriginChecks;
import org.larderfs.internal.doctor.Promise;
import org.larderfs.internal.doctor.Revalidation;
import org.larderfs.internal.doctor.TimeLimit;
import org.larderfs.internal.doctor.Topic;
import org.larderfs.internal.origin.AppendOnly;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.tracking.CacheDirectory;
import org.larderfs.internal.util.Failures;
import org.larderfs.internal.util.FileTrees;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.internal.volume.VolumePairing;
import org.larderfs.model.VolumeSpec;
import org.larderfs.stats.Status;

/** Points the checks of {@code larder doctor} at the disks and the origin that {@link Engine} would use. */
public final class Checkup implements Closeable {
    private final EngineSettings settings;
    private final RetryingOrigin remote;
    private final CheckResults results;
    private final OriginChecks originChecks;
    private final Path cacheDirectory;
    private final List<VolumeSpec> volumes;

    private @Nullable Path scratch;

    private Checkup(EngineSettings settings, RetryingOrigin remote, CheckResults results) throws IOException {
        this.settings = settings;
        this.remote = remote;
        this.results = results;
        settings.checkAgainst(remote);
        originChecks = new OriginChecks(remote, settings.forRequests(), results);
        cacheDirectory = Layout.cacheDirectory(settings, Layout.originIdentity(settings, remote.origin()));
        long halfFree = DiskChecks.nearestExisting(cacheDirectory).toFile().getUsableSpace() / 2;
        volumes = Layout.volumes(settings, cacheDirectory, halfFree);
        Layout.rules(settings, volumes);
        remote.origin().prepareFiles(this::createScratch);
    }

    /** Not the cache's own, which a mount may be using. */
    private Path createScratch() throws IOException {
        Path created = Files.createTempDirectory(DiskChecks.nearestExisting(cacheDirectory), ".larder-doctor");
        scratch = created;
        return created;
    }

    /** Refuses settings that a mount would refuse. Makes no request. */
    public static Checkup open(Settings given, CheckResults results) throws IOException {
        EngineSettings settings = EngineSettings.of(given);
        settings.check();
        RetryingOrigin remote = new RetryingOrigin(
                Origins.open(settings.origin, settings.forOrigin()),
                Origins.displayUrl(settings.origin),
                settings.forRequests(),
                new AppendOnly(settings.appendOnly),
                settings.clock);
        try {
            return new Checkup(settings, remote, results);
        } catch (IOException | RuntimeException e) {
            remote.close();
            throw e;
        }
    }

    /** The cache directory and the volumes. */
    public List<Path> directories() {
        List<Path> directories = new ArrayList<>(List.of(cacheDirectory));
        volumes.forEach(volume -> directories.add(volume.directory()));
        return directories;
    }

    public void checkDisks() {
        new DiskChecks(results, new TimeLimit(settings.timeout), settings.clock).run(cacheDirectory, volumes);
        try {
            CacheDirectory.requireKnownFormat(cacheDirectory);
            VolumePairing.checkBeforeCreating(cacheDirectory, Layout.givenVolumeDirectories(settings));
        } catch (IOException e) {
            results.fail(Topic.CACHE, Failures.describe(e), "");
        }
    }

    /** @param sample the file to read, or null to look for one */
    public void checkReading(@Nullable ObjectPath sample) {
        boolean validates = !settings.ttl.equals(Settings.FOREVER);
        if (!validates) {
            results.qualify(
                    Promise.ONE_VERSION,
                    Fulfilment.LIMITED,
                    "with --ttl forever a cached file changes only after 'larder refresh'");
        }
        if (!settings.offline) {
            results.qualify(Promise.OUTAGE, Fulfilment.LIMITED, "with --offline never an outage gives errors");
        }
        Revalidation asking = settings.offline ? Revalidation.IMPATIENT : Revalidation.PATIENT;
        originChecks.checkReading(sample, validates ? asking : Revalidation.NEVER);
    }

    /** @param allowed whether the user has asked for a trial; without that, nothing is written */
    public void checkWriting(boolean allowed) {
        originChecks.checkWriting(allowed);
    }

    public Status.OriginStatus traffic() {
        return remote.status();
    }

    @Override
    public void close() throws IOException {
        remote.close();
        if (scratch != null) {
            FileTrees.delete(scratch);
        }
    }
}
