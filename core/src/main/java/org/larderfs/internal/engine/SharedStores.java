package org.larderfs.internal.engine;

import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.OriginSettings;
import org.larderfs.internal.origin.file.RawPaths;
import org.larderfs.internal.shared.DirectoryStore;
import org.larderfs.internal.shared.S3Store;
import org.larderfs.internal.shared.SharedStore;
import org.larderfs.model.LarderException;

/** Picks the store that the settings name for the shared tier. Makes no request. */
final class SharedStores {
    private SharedStores() {}

    static @Nullable SharedStore open(EngineSettings settings) throws LarderException {
        String spec = settings.sharedTier;
        if (spec != null && spec.regionMatches(true, 0, "s3://", 0, "s3://".length())) {
            AwsSdk.require();
            return S3Store.open(spec, forS3(settings));
        }
        if (settings.sharedTierEndpoint != null) {
            throw Layout.bad("--shared-tier-endpoint needs --shared-tier s3://BUCKET/PREFIX; give both or neither");
        }
        if (spec != null && (spec.isEmpty() || spec.matches("(?is)[a-z][a-z0-9+.-]*:/.*|.*\\x00.*"))) {
            throw Layout.bad("the shared tier must be a directory or s3://BUCKET/PREFIX");
        }
        return spec == null
                ? null
                : new DirectoryStore(RawPaths.toPath(spec).toAbsolutePath().normalize());
    }

    private static OriginSettings forS3(EngineSettings settings) {
        OriginSettings origin = settings.forOrigin();
        return new OriginSettings(
                origin.timeout(),
                origin.login(),
                origin.s3().forSharedTier(settings.sharedTierEndpoint),
                origin.environment(),
                origin.clock(),
                null);
    }
}
