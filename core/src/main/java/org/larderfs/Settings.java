package org.larderfs;

import java.net.URI;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.larderfs.model.LarderException;
import org.larderfs.model.Rule;
import org.larderfs.model.VolumeSpec;
import org.larderfs.model.WriteMode;
import org.larderfs.origin.OriginSettings;
import org.larderfs.precache.Precacher;
import org.larderfs.tier.Rules;

/**
 * What {@link Larder#open} opens. Each setter returns this object; they are read once, by {@code open}, which also
 * checks them. The defaults are those of {@code larder mount}.
 */
public final class Settings {
    /** A duration that never passes. */
    public static final Duration FOREVER = Duration.ofNanos(Long.MAX_VALUE);

    final String origin;
    final List<VolumeSpec> volumes = new ArrayList<>();
    final List<Rule> rules = new ArrayList<>();

    @Nullable
    Path cacheDir;

    @Nullable
    Long cacheSizeBytes;

    Duration ttl = Duration.ofSeconds(60);
    Duration timeout = Duration.ofSeconds(30);
    boolean offline = true;
    Duration expiry = FOREVER;
    Duration minAge = Duration.ZERO;
    Duration scrub = Duration.ofDays(30);
    boolean journal = true;
    boolean vectorCache = true;

    @Nullable
    String sharedTier;

    @Nullable
    URI sharedTierEndpoint;

    @Nullable
    Path netrcFile;

    @Nullable
    Path tokenFile;

    @Nullable
    Path caFile;

    @Nullable
    Path clientCertFile;

    @Nullable
    Path clientKeyFile;

    @Nullable
    URI s3Endpoint;

    @Nullable
    String s3Region;

    @Nullable
    String s3Profile;

    boolean s3Anonymous;

    Function<String, @Nullable String> environment = System::getenv;
    WriteMode write = WriteMode.READ_ONLY;
    Duration writeDelay = Duration.ofSeconds(5);

    private Settings(String origin) {
        this.origin = origin;
    }

    /** For a directory, or a {@code file}, {@code http(s)}, {@code dav(s)}, {@code s3} or {@code root(s)} URL. */
    public static Settings of(String origin) {
        return new Settings(origin);
    }

    /** Adds a volume. Any volume replaces the default one. */
    public Settings volume(VolumeSpec volume) {
        volumes.add(volume);
        return this;
    }

    /** Adds a rule after those that are there. */
    public Settings rule(Rule rule) {
        rules.add(rule);
        return this;
    }

    /** Where the tracking data lives, and the default volume. Default: one per origin, under the XDG cache directory. */
    public Settings cacheDir(Path value) {
        cacheDir = value;
        return this;
    }

    /** The default volume's limit. Default: 10 GiB, or half the free space if that is less. */
    public Settings cacheSizeBytes(long value) {
        cacheSizeBytes = value;
        return this;
    }

    /** How long attributes and listings are believed. Zero validates at every open. */
    public Settings ttl(Duration value) {
        ttl = capped(value);
        return this;
    }

    /** How long an origin request may make no progress, retries included. */
    public Settings timeout(Duration value) {
        timeout = capped(value);
        return this;
    }

    /** Whether the cache is served while the origin is unreachable. */
    public Settings offline(boolean value) {
        offline = value;
        return this;
    }

    /** Data that is unused for this long is dropped. */
    public Settings expiry(Duration value) {
        expiry = capped(value);
        return this;
    }

    /** Data that was used this recently is not evicted. */
    public Settings minAge(Duration value) {
        minAge = capped(value);
        return this;
    }

    /** The time between two slow checks of all cached data. */
    public Settings scrub(Duration value) {
        scrub = capped(value);
        return this;
    }

    /** Whether scattered reads are kept in journals. Without them every miss fills whole blocks. */
    public Settings journal(boolean value) {
        journal = value;
        return this;
    }

    /** Whether the replies to vector reads are kept as blobs, in the volumes and in the shared tier. */
    public Settings vectorCache(boolean value) {
        vectorCache = value;
        return this;
    }

    /** A lowest tier that machines share: a directory, or {@code s3://bucket/prefix}. */
    public Settings sharedTier(String value) {
        sharedTier = value;
        return this;
    }

    /** The S3-compatible store that has the shared tier. Default: as for an S3 origin. */
    public Settings sharedTierEndpoint(URI value) {
        sharedTierEndpoint = value;
        return this;
    }

    /** Default: {@code $NETRC}, else {@code ~/.netrc}. */
    public Settings netrcFile(Path value) {
        netrcFile = value;
        return this;
    }

    /** A file that holds a bearer token. It is read again when it changes. */
    public Settings tokenFile(Path value) {
        tokenFile = value;
        return this;
    }

    /** PEM certificates to trust besides the system's. */
    public Settings caFile(Path value) {
        caFile = value;
        return this;
    }

    /** A PEM certificate chain to log in with. */
    public Settings clientCertFile(Path value) {
        clientCertFile = value;
        return this;
    }

    /** Its PEM key. Default: in the certificate's file. */
    public Settings clientKeyFile(Path value) {
        clientKeyFile = value;
        return this;
    }

    /** Implies path-style addressing. */
    public Settings s3Endpoint(URI value) {
        s3Endpoint = value;
        return this;
    }

    public Settings s3Region(String value) {
        s3Region = value;
        return this;
    }

    public Settings s3Profile(String value) {
        s3Profile = value;
        return this;
    }

    public Settings s3Anonymous(boolean value) {
        s3Anonymous = value;
        return this;
    }

    public Settings write(WriteMode value) {
        write = value;
        return this;
    }

    /** With {@link WriteMode#BACK}: how long a closed or synced file waits for its upload. */
    public Settings writeDelay(Duration value) {
        writeDelay = capped(value);
        return this;
    }

    void check() throws LarderException {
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

    OriginSettings forOrigin() {
        return new OriginSettings(
                timeout,
                new OriginSettings.Login(netrcFile, tokenFile, caFile, clientCertFile, clientKeyFile),
                new OriginSettings.S3(s3Endpoint, s3Region, s3Profile, s3Anonymous),
                environment);
    }

    Precacher.Policy forPrecache(Rules compiled) {
        return new Precacher.Policy(compiled, ttl, minAge, scrub, offline);
    }

    private static Duration capped(Duration value) {
        return value.compareTo(FOREVER) > 0 ? FOREVER : value;
    }
}
