package org.larderfs.internal.precache;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import java.time.Duration;
import java.util.Objects;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.util.ObjectPath;

/** Why a path's last job failed or was refused. Rules and pins leave the path alone while that is remembered. */
final class Problems {
    private static final int PATHS_MAX = 4096;

    private final Cache<ObjectPath, String> byPath;

    Problems(Clock clock) {
        byPath = Caffeine.newBuilder()
                .executor(Runnable::run)
                .ticker(clock::nanos)
                .maximumSize(PATHS_MAX)
                .expireAfterWrite(Duration.ofMinutes(10))
                .build();
    }

    /** Empty if there is none. */
    String of(ObjectPath path) {
        return Objects.requireNonNullElse(byPath.getIfPresent(path), "");
    }

    void put(ObjectPath path, String line) {
        byPath.put(path, line);
    }

    void remove(ObjectPath path) {
        byPath.invalidate(path);
    }

    void clear() {
        byPath.invalidateAll();
    }
}
