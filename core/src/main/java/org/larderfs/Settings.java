package org.larderfs;

import java.net.URI;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Objects;
import org.larderfs.internal.engine.EngineSettings;
import org.larderfs.model.Prefetch;
import org.larderfs.model.Rule;
import org.larderfs.model.TierOracle;
import org.larderfs.model.VolumeSpec;
import org.larderfs.model.WriteMode;

/**
 * What {@link Larder#open} opens. Each setter returns this object; they are read once, by {@code open}, which also
 * checks them. The defaults are those of {@code larder mount}.
 */
public final class Settings {
    /** A duration that never passes. */
    public static final Duration FOREVER = Duration.ofNanos(Long.MAX_VALUE);

    static {
        EngineSettings.unwrapWith(settings -> settings.values);
    }

    final EngineSettings values;

    private Settings(String origin) {
        this.values = new EngineSettings(origin);
    }

    /** For a directory, or a {@code file}, {@code http(s)}, {@code dav(s)}, {@code s3} or {@code root(s)} URL. */
    public static Settings of(String origin) {
        return new Settings(origin);
    }

    /** Adds a volume. Any volume replaces the default one. */
    public Settings volume(VolumeSpec volume) {
        values.volumes.add(volume);
        return this;
    }

    /** Adds a rule after those that are there. */
    public Settings rule(Rule rule) {
        values.rules.add(rule);
        return this;
    }

    /** Decides which tiers hold what, and their order of reading. Rules still narrow its answers. */
    public Settings oracle(TierOracle value) {
        values.oracle = value;
        return this;
    }

    /**
     * Declares that the files which match a {@linkplain Rule#glob glob} only ever grow at the origin. They can be read
     * while they grow and keep their cached start, and an open file takes on the size that a {@code stat} finds.
     */
    public Settings appendOnly(String glob) {
        values.appendOnly.add(glob);
        return this;
    }

    /** Where the tracking data lives, and the default volume. Default: one per origin, under the XDG cache directory. */
    public Settings cacheDir(Path value) {
        values.cacheDir = value;
        return this;
    }

    /** The default volume's limit. Default: 10 GiB, or half the free space if that is less. */
    public Settings cacheSizeBytes(long value) {
        values.cacheSizeBytes = value;
        return this;
    }

    /** How long attributes and listings are believed. Zero validates at every open. */
    public Settings ttl(Duration value) {
        values.ttl = capped(value);
        return this;
    }

    /** How long an origin request may make no progress, retries included. */
    public Settings timeout(Duration value) {
        values.timeout = capped(value);
        return this;
    }

    /** Whether the cache is served while the origin is unreachable. */
    public Settings offline(boolean value) {
        values.offline = value;
        return this;
    }

    /** Data that is unused for this long is dropped. */
    public Settings expiry(Duration value) {
        values.expiry = capped(value);
        return this;
    }

    /** Data that was used this recently is not evicted. */
    public Settings minAge(Duration value) {
        values.minAge = capped(value);
        return this;
    }

    /** The time between two slow checks of all cached data. */
    public Settings scrub(Duration value) {
        values.scrub = capped(value);
        return this;
    }

    /** Whether scattered reads are kept in journals. Without them every miss fills whole blocks. */
    public Settings journal(boolean value) {
        values.journal = value;
        return this;
    }

    /** Whether the replies to vector reads are kept as blobs, in the volumes and in the shared tier. */
    public Settings vectorCache(boolean value) {
        values.vectorCache = value;
        return this;
    }

    /**
     * Whether the caller keeps what it reads in memory, as the kernel does for a mount. Then, while memory is short, the
     * volumes' files do not keep it there as well. Default: false.
     */
    public Settings callerCaches(boolean value) {
        values.callerCaches = value;
        return this;
    }

    /** What is fetched before a program has asked for it. */
    public Settings prefetch(Prefetch value) {
        values.prefetch = Objects.requireNonNull(value);
        return this;
    }

    /** The most bytes a second from the origin, and the most to it. At least 1,024; by default there is no limit. */
    public Settings bandwidth(long bytesPerSecond) {
        values.bytesPerSecond = bytesPerSecond;
        return this;
    }

    /** The most requests at the origin at once, from 1 to 128. Below that, as many are made as raise the throughput. */
    public Settings connections(int count) {
        values.connections = count;
        return this;
    }

    /** A lowest tier that machines share: a directory, or {@code s3://bucket/prefix}. */
    public Settings sharedTier(String value) {
        values.sharedTier = value;
        return this;
    }

    /** The S3-compatible store that has the shared tier. Default: as for an S3 origin. */
    public Settings sharedTierEndpoint(URI value) {
        values.sharedTierEndpoint = value;
        return this;
    }

    /** Default: {@code $NETRC}, else {@code ~/.netrc}. */
    public Settings netrcFile(Path value) {
        values.netrcFile = value;
        return this;
    }

    /** A file that holds a bearer token. It is read again when it changes. */
    public Settings tokenFile(Path value) {
        values.tokenFile = value;
        return this;
    }

    /**
     * A local file or an http(s) URL that lists the origin's files, for a host that has no index. Each line is a path,
     * optionally with a size, or a line of {@code sha256sum} or {@code md5sum}.
     */
    public Settings fileList(String value) {
        values.fileList = value;
        return this;
    }

    /** PEM certificates to trust besides the system's. */
    public Settings caFile(Path value) {
        values.caFile = value;
        return this;
    }

    /** A PEM certificate chain to log in with. */
    public Settings clientCertFile(Path value) {
        values.clientCertFile = value;
        return this;
    }

    /** Its PEM key. Default: in the certificate's file. */
    public Settings clientKeyFile(Path value) {
        values.clientKeyFile = value;
        return this;
    }

    /** Implies path-style addressing, unless {@link #s3VirtualHosted} is set. */
    public Settings s3Endpoint(URI value) {
        values.s3Endpoint = value;
        return this;
    }

    public Settings s3Region(String value) {
        values.s3Region = value;
        return this;
    }

    public Settings s3Profile(String value) {
        values.s3Profile = value;
        return this;
    }

    public Settings s3Anonymous(boolean value) {
        values.s3Anonymous = value;
        return this;
    }

    /** Whether the bucket is named in the host, also with an endpoint. */
    public Settings s3VirtualHosted(boolean value) {
        values.s3VirtualHosted = value;
        return this;
    }

    /** Whether this login accepts the charges of a Requester Pays bucket. */
    public Settings s3RequesterPays(boolean value) {
        values.s3RequesterPays = value;
        return this;
    }

    /** A file of further request headers, one {@code Name: value} on each line. */
    public Settings s3Headers(Path value) {
        values.s3Headers = value;
        return this;
    }

    /** The server-side encryption of uploads: {@code AES256}, {@code aws:kms} or {@code aws:kms:dsse}. */
    public Settings s3Encryption(String value) {
        values.s3Encryption = value;
        return this;
    }

    /** The KMS key of uploads. Implies {@code aws:kms}. */
    public Settings s3KmsKey(String value) {
        values.s3KmsKey = value;
        return this;
    }

    /** The storage class of uploads, such as {@code STANDARD_IA}. */
    public Settings s3StorageClass(String value) {
        values.s3StorageClass = value;
        return this;
    }

    /** The canned ACL of uploads and copies, such as {@code bucket-owner-full-control}. */
    public Settings s3Acl(String value) {
        values.s3Acl = value;
        return this;
    }

    /** Whether files show the owners that a directory origin has. Otherwise only owners that a mount has set show. */
    public Settings originOwners(boolean value) {
        values.originOwners = value;
        return this;
    }

    /**
     * Vouches that a changed login, or another directory at the origin's path, leads to the files that the cache was
     * filled from. Unsent data then goes there. It switches that check off for this opening, so set it only once.
     */
    public Settings sameOrigin(boolean value) {
        values.sameOrigin = value;
        return this;
    }

    public Settings write(WriteMode value) {
        values.write = value;
        return this;
    }

    /** With {@link WriteMode#BACK}: how long a closed or synced file waits for its upload. */
    public Settings writeDelay(Duration value) {
        values.writeDelay = capped(value);
        return this;
    }

    private static Duration capped(Duration value) {
        return value.compareTo(FOREVER) > 0 ? FOREVER : value;
    }
}
