package org.larderfs.internal.engine;

import java.io.IOException;
import java.nio.file.Path;
import org.larderfs.Larder;
import org.larderfs.internal.origin.Body;
import org.larderfs.internal.origin.Origin;
import org.larderfs.internal.tracking.CacheDirectory;
import org.larderfs.internal.tracking.Tracking;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.internal.volume.VolumeRegistry;
import org.larderfs.model.Attributes;
import org.larderfs.model.Range;
import org.larderfs.model.VolumeSpec;

/** Opens a cache by its directory alone, with the volumes that it had last and without its origin or any login. */
public final class UnmountedCache {
    /** For a volume whose size format 1 did not record. Nothing is added to it, and nothing must be evicted. */
    private static final long UNKNOWN_SIZE_BYTES = 1L << 40;

    private UnmountedCache() {}

    public static boolean isAt(Path directory) {
        return CacheDirectory.exists(directory);
    }

    /** Only {@link UnsentAccess} is of use on the result. */
    public static Larder open(Path directory) throws IOException {
        if (!isAt(directory)) {
            throw Layout.bad(directory + " is not a cache directory of Larder");
        }
        EngineSettings settings = new EngineSettings("/");
        settings.cacheDir = directory;
        settings.withoutOrigin = true;
        settings.originWrapper = unused -> {
            unused.close();
            return new AbsentOrigin();
        };
        try (Tracking tracking = Tracking.open(directory)) {
            for (VolumeSpec volume : new VolumeRegistry(tracking).volumesInUse()) {
                settings.volumes.add(
                        volume.sizeBytes() > 0
                                ? volume
                                : new VolumeSpec(volume.directory(), UNKNOWN_SIZE_BYTES, volume.quality()));
            }
        }
        return LarderImpl.open(settings);
    }

    /** Fails at once, and in a way that no cache takes for a deletion or tries again. */
    private static final class AbsentOrigin implements Origin {
        @Override
        public String url(ObjectPath path) throws IOException {
            throw absent();
        }

        @Override
        public Attributes stat(ObjectPath path) throws IOException {
            throw absent();
        }

        @Override
        public void list(ObjectPath directory, ListingSink sink) throws IOException {
            throw absent();
        }

        @Override
        public Body read(ObjectPath path, Attributes expected, Range range) throws IOException {
            throw absent();
        }

        @Override
        public void close() {}

        private static IOException absent() {
            return new IOException("the cache is not mounted, so its origin cannot be asked");
        }
    }
}
