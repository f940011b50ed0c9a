package org.larderfs.daemon.service;

import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;
import org.larderfs.Larder;
import org.larderfs.daemon.config.MountConfig;
import org.larderfs.daemon.metrics.MetricsServer;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.task.Waits;
import org.larderfs.model.LarderException;

/** What only one daemon at a time can have: the cache, and the port of its metrics. */
record OpenCache(Larder larder, @Nullable Closeable metrics) implements Closeable {
    private static final Duration CACHE_PATIENCE = Duration.ofSeconds(3);
    private static final long RETRY_NANOS = Duration.ofMillis(100).toNanos();

    static OpenCache open(MountConfig config, Path mountPoint, int restarts) throws IOException {
        Larder larder = whenFree(config);
        try {
            List<Path> volumes = larder.status().volumes().stream()
                    .map(volume -> Path.of(volume.directory()))
                    .toList();
            MountPoints.refuseNesting(mountPoint, volumes, "the cache");
            return new OpenCache(
                    larder,
                    config.metrics().isPresent()
                            ? MetricsServer.start(config.metrics().get(), larder, restarts)
                            : null);
        } catch (IOException | RuntimeException e) {
            larder.close();
            throw e;
        }
    }

    /** Plain {@code umount} returns before the daemon has released its cache, and a new mount may follow at once. */
    private static Larder whenFree(MountConfig config) throws IOException {
        AtomicReference<@Nullable Larder> opened = new AtomicReference<>();
        Waits.until(Clock.SYSTEM, CACHE_PATIENCE, () -> {
            try {
                opened.set(Larder.open(config.settings()));
                return true;
            } catch (LarderException e) {
                if (e.reason() != LarderException.Reason.IN_USE) {
                    throw inPlainWords(e, config);
                }
                // Each try sets up the origin's client.
                Clock.SYSTEM.sleep(RETRY_NANOS);
                return false;
            }
        });
        Larder larder = opened.get();
        return larder != null ? larder : Larder.open(config.settings());
    }

    private static LarderException inPlainWords(LarderException failure, MountConfig config) {
        Path origin = MountPoints.directoryOrigin(config).orElse(null);
        String problem = origin == null
                ? ""
                : switch (failure.reason()) {
                    case NOT_FOUND ->
                        " does not exist; name a directory, or a URL with its scheme, like s3://BUCKET/PREFIX";
                    case NOT_A_DIRECTORY -> " is not a directory; mount the directory that holds it";
                    case DENIED -> Files.isReadable(origin) ? "" : " may not be read by this user";
                    default -> "";
                };
        return problem.isEmpty()
                ? failure
                : new LarderException(failure.reason(), "the origin " + origin + problem, failure);
    }

    @Override
    public void close() throws IOException {
        try (metrics) {
            larder.close();
        }
    }
}
