package org.larderfs.internal.origin;

import java.net.URI;
import java.nio.file.Path;
import java.time.Duration;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.task.Clock;

/**
 * How to reach an origin. Secrets are named by file or come from the environment, so this is safe to print.
 *
 * @param timeout how long a request may make no progress
 * @param environment looks up an environment variable; null if it is not set
 */
public record OriginSettings(
        Duration timeout,
        Login login,
        S3 s3,
        Function<String, @Nullable String> environment,
        Clock clock,
        @Nullable FileListing fileList) {
    /** The most requests that the cache has in flight at one origin. Connection pools are this large. */
    public static final int REQUESTS_MAX = 128;

    public OriginSettings withEnvironment(Function<String, @Nullable String> other) {
        return new OriginSettings(timeout, login, s3, other, clock, fileList);
    }

    /**
     * The list that gives an origin's tree.
     *
     * @param place a local file, or a URL, whose query may be a secret
     * @param ttl how long a list from a URL is believed
     */
    public record FileListing(String place, Duration ttl) {
        @Override
        public String toString() {
            return place.replaceFirst("(?s)\\?.*", "");
        }
    }

    /** Files that hold logins and certificates; null where the usual place, or none, applies. */
    public record Login(
            @Nullable Path netrcFile,
            @Nullable Path tokenFile,
            @Nullable Path caFile,
            @Nullable Path clientCertFile,
            @Nullable Path clientKeyFile) {
        public static final Login DEFAULT = new Login(null, null, null, null, null);
    }

    /** Null where the AWS conventions apply. */
    public record S3(
            @Nullable URI endpoint,
            @Nullable String region,
            @Nullable String profile,
            boolean anonymous,
            boolean virtualHosted,
            boolean requesterPays,
            @Nullable Path headersFile,
            NewObjects newObjects) {
        public static final S3 DEFAULT = new S3(null, null, null, false, false, false, null, NewObjects.DEFAULT);

        /**
         * A public origin is no reason to go to the shared tier without a login, or to store its entries in a cold class
         * or for all to read. Another store has its own region and keys, and is not shown this one's headers.
         */
        public S3 forSharedTier(@Nullable URI otherStore) {
            NewObjects encrypted = new NewObjects(newObjects.encryption, newObjects.kmsKey, null, null);
            return otherStore == null
                    ? new S3(endpoint, region, profile, false, virtualHosted, requesterPays, headersFile, encrypted)
                    : new S3(otherStore, null, profile, false, false, false, null, NewObjects.DEFAULT);
        }
    }

    /** How S3 stores what is uploaded, in its own words; null where the bucket's default applies. */
    public record NewObjects(
            @Nullable String encryption,
            @Nullable String kmsKey,
            @Nullable String storageClass,
            @Nullable String acl) {
        public static final NewObjects DEFAULT = new NewObjects(null, null, null, null);
    }

    public OriginSettings withLogin(Login other) {
        return new OriginSettings(timeout, other, s3, environment, clock, fileList);
    }
}
