package org.larderfs.daemon.fuse;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Objects;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.larderfs.LarderFile;
import org.larderfs.internal.util.Failures;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * How far the kernel reads ahead of a stream and around a page fault. A wide setting speeds up streams, but would make
 * each fault of a mapping fetch megabytes. A descriptor keeps the setting of the moment of its open, so it is widened
 * for files that are wholly cached. Two opens at once may get each other's, which costs only speed or traffic.
 */
final class KernelReadAhead {
    private static final Logger LOG = LoggerFactory.getLogger(KernelReadAhead.class);
    private static final long NARROW_BYTES = 128 << 10;
    private static final long WIDE_BYTES = 2 << 20;

    /** For smaller files the setting hardly matters. */
    private static final long FILE_BYTES_MIN = 1 << 20;

    private @Nullable Path setting;
    private volatile boolean adapts;
    private long bytes = NARROW_BYTES;

    /** Only root may change the setting. With a size, that holds for all files. */
    synchronized void start(String device, Optional<Long> fixedBytes) {
        setting = Path.of("/sys/class/bdi", device, "read_ahead_kb");
        try {
            set(fixedBytes.orElse(NARROW_BYTES));
            adapts = fixedBytes.isEmpty();
        } catch (IOException e) {
            if (fixedBytes.isPresent()) {
                LOG.warn(
                        "the kernel's read-ahead stays at 128 KiB ({}); only root can set it, and /sys must be writable",
                        Failures.describe(e));
            }
        }
    }

    void opening(LarderFile file) {
        if (adapts && file.attributes().sizeBytes() > FILE_BYTES_MIN) {
            adapt(file.isCached() ? WIDE_BYTES : NARROW_BYTES);
        }
    }

    private synchronized void adapt(long wanted) {
        try {
            if (wanted != bytes) {
                set(wanted);
            }
        } catch (IOException e) {
            LOG.debug("the kernel's read-ahead stays as it is: {}", Failures.describe(e));
        }
    }

    private void set(long wanted) throws IOException {
        Files.writeString(Objects.requireNonNull(setting), wanted / 1024 + "\n");
        bytes = wanted;
    }
}
