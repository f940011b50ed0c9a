package org.larderfs.internal.engine;

import java.net.URI;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.function.Function;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;
import org.larderfs.Settings;
import org.larderfs.internal.origin.Limits;
import org.larderfs.internal.origin.Origin;
import org.larderfs.internal.origin.OriginSettings;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.origin.WritableOrigin;
import org.larderfs.internal.precache.Precacher;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.tier.DefaultOracle;
import org.larderfs.internal.tier.Oracle;
import org.larderfs.internal.tier.RuleOracle;
import org.larderfs.internal.tier.Rules;
import org.larderfs.internal.tier.SuppliedOracle;
import org.larderfs.internal.util.IoAction;
import org.larderfs.model.LarderException;
import org.larderfs.model.Prefetch;
import org.larderfs.model.Rule;
import org.larderfs.model.TierOracle;
import org.larderfs.model.VolumeSpec;
import org.larderfs.model.WriteMode;

/** The values behind {@link Settings}, with their defaults. Only this package reads them, while it opens a cache. */
public final class EngineSettings {
    private static volatile @Nullable Function<Settings, EngineSettings> unwrapper;

    public final String origin;
    public final List<VolumeSpec> volumes = new ArrayList<>();
    public final List<Rule> rules = new ArrayList<>();
    public final List<String> appendOnly = new ArrayList<>();

    public @Nullable TierOracle oracle;

    public @Nullable Path cacheDir;

    public @Nullable Long cacheSizeBytes;

    public Duration ttl = Duration.ofSeconds(60);
    public Duration timeout = Duration.ofSeconds(30);
    public boolean offline = true;
    public Duration expiry = Settings.FOREVER;
    public Duration minAge = Duration.ZERO;
    public Duration scrub = Duration.ofDays(30);
    public boolean journal = true;
    public boolean vectorCache = true;
    public boolean originOwners;
    public Prefetch prefetch = Prefetch.AUTO;
    public int connections = OriginSettings.REQUESTS_MAX;
    public long bytesPerSecond = Limits.ANY_BANDWIDTH;
    public boolean callerCaches;

    public @Nullable String sharedTier;

    public @Nullable URI sharedTierEndpoint;

    public @Nullable String fileList;
    public @Nullable Path netrcFile;

    public @Nullable Path tokenFile;

    public @Nullable Path caFile;

    public @Nullable Path clientCertFile;

    public @Nullable Path clientKeyFile;

    public @Nullable URI s3Endpoint;

    public @Nullable String s3Region;

    public @Nullable String s3Profile;

    public boolean s3Anonymous;
    public boolean sameOrigin;
    public boolean s3VirtualHosted;
    public boolean s3RequesterPays;
    public @Nullable Path s3Headers;
    public @Nullable String s3Encryption;
    public @Nullable String s3KmsKey;
    public @Nullable String s3StorageClass;
    public @Nullable String s3Acl;

    public Function<String, @Nullable String> environment = System::getenv;
    public Clock clock = Clock.SYSTEM;
    public WriteMode write = WriteMode.READ_ONLY;
    public Duration writeDelay = Duration.ofSeconds(5);

    /** For simulations: no thread uploads, commits or probes by itself, and an upload runs on the thread that asks for it. */
    public boolean stepped;

    /** For simulations that are stepped: runs before each commit of the tracking data, which fails if it does. */
    public IoAction beforeCommit = () -> {};

    /** For an {@link UnmountedCache}: it is bound to no origin, and nothing runs in the background. */
    boolean withoutOrigin;

    /** For simulations: puts faults between the cache and its origin. */
    public UnaryOperator<Origin> originWrapper = UnaryOperator.identity();

    public EngineSettings(String origin) {
        this.origin = origin;
    }

    /** {@link Settings} hands over the way to its values here, which spares the public API a method for that. */
    public static void unwrapWith(Function<Settings, EngineSettings> function) {
        unwrapper = function;
    }

    static EngineSettings of(Settings settings) {
        return Objects.requireNonNull(unwrapper).apply(settings);
    }

    void check() throws LarderException {
        if (connections < 1 || connections > OriginSettings.REQUESTS_MAX || bytesPerSecond < 1024) {
            throw Layout.bad("the connections must be from 1 to " + OriginSettings.REQUESTS_MAX
                    + ", and the bandwidth at least 1 KiB a second");
        }
        if (timeout.isNegative()
                || timeout.isZero()
                || ttl.isNegative()
                || minAge.isNegative()
                || writeDelay.isNegative()
                || scrub.isNegative()
                || scrub.isZero()
                || expiry.isNegative()
                || expiry.isZero()) {
            throw Layout.bad(
                    "the timeout, the expiry and the scrub period must be above zero, and no duration may be negative");
        }
    }

    void checkAgainst(RetryingOrigin remote) throws LarderException {
        if (write != WriteMode.READ_ONLY && !(remote.origin() instanceof WritableOrigin)) {
            throw Layout.bad(remote.status().url()
                    + " is read-only; --write needs a directory, a dav:// or an s3:// origin, and no --file-list");
        }
    }

    Oracle forTiers(Rules compiled) {
        Oracle standard = compiled.isEmpty() ? new DefaultOracle() : new RuleOracle(compiled);
        return oracle == null ? standard : new SuppliedOracle(oracle, standard, clock);
    }

    public OriginSettings forOrigin() {
        return new OriginSettings(
                timeout,
                new OriginSettings.Login(netrcFile, tokenFile, caFile, clientCertFile, clientKeyFile),
                new OriginSettings.S3(
                        s3Endpoint,
                        s3Region,
                        s3Profile,
                        s3Anonymous,
                        s3VirtualHosted,
                        s3RequesterPays,
                        s3Headers,
                        new OriginSettings.NewObjects(s3Encryption, s3KmsKey, s3StorageClass, s3Acl)),
                environment,
                clock,
                fileList == null ? null : new OriginSettings.FileListing(fileList, ttl));
    }

    Precacher.PrecacheSettings forPrecache(Rules compiled) {
        return new Precacher.PrecacheSettings(compiled, ttl, minAge);
    }

    Limits forRequests() {
        return new Limits(timeout, connections, bytesPerSecond);
    }
}
