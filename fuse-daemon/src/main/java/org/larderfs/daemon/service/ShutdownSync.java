package org.larderfs.daemon.service;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;
import org.larderfs.Larder;
import org.larderfs.daemon.control.Exit;
import org.larderfs.internal.task.Clock;
import org.larderfs.stats.Backlog;
import org.larderfs.stats.Status;

/** The part of a stop that sends what is still queued, for as long as that makes progress. */
final class ShutdownSync {
    private static final long SECOND_NANOS = 1_000_000_000;

    /** Under the 90 s by which each step of progress extends systemd's timeout, so that closing has time too. */
    private static final long UPLOAD_PATIENCE_NANOS = 60 * SECOND_NANOS;

    private static final long EXTENSION_SECONDS = 90;

    /** In all: copies of clean data are not worth a long wait, and a running warm keeps adding more. */
    private static final long COPY_PATIENCE_NANOS = 5 * SECOND_NANOS;

    private static final int LINES_MAX = 20;

    private final Larder larder;
    private final ServiceManager manager;
    private final Clock clock;
    private final BooleanSupplier hurried;
    private volatile @Nullable Backlog left;
    private long progressNanos;
    private long notifiedNanos;

    ShutdownSync(Larder larder, ServiceManager manager, Clock clock, BooleanSupplier hurried) {
        this.hurried = hurried;
        this.clock = clock;
        this.larder = larder;
        this.manager = manager;
    }

    /** Null until there is something to wait for. */
    @Nullable
    Backlog left() {
        return left;
    }

    /** Returns lines that report the files which the origin still lacks; none if it has them all. */
    List<String> run() {
        Status status = larder.status();
        if (status.writes().files() + status.queues().copies() + status.shared().uploadsQueued() == 0) {
            return List.of();
        }
        progressNanos = clock.nanos();
        notifiedNanos = progressNanos - SECOND_NANOS;
        List<String> lines = new ArrayList<>();
        try {
            larder.sync(this::report).stream().limit(LINES_MAX).forEach(lines::add);
        } catch (IOException | RuntimeException e) {
            lines.add(Exit.describe(e));
        }
        int unsent = larder.status().writes().files();
        if (unsent == 0) {
            return List.of();
        }
        lines.add("the origin lacks the changes to " + Summary.count(unsent, "file")
                + "; the cache keeps them, and the next mount with --write sends them");
        return lines;
    }

    private void report(Backlog backlog) throws IOException {
        long now = clock.nanos();
        if (!backlog.equals(left)) {
            left = backlog;
            if (backlog.files() > 0) {
                progressNanos = now;
            }
            if (now - notifiedNanos >= SECOND_NANOS) {
                notifiedNanos = now;
                manager.extendTimeout(EXTENSION_SECONDS);
                manager.status("Stopping: " + Summary.backlog(backlog));
            }
        }
        if (hurried.getAsBoolean()) {
            throw new IOException("a second signal ended the uploads");
        }
        if (now - progressNanos > (backlog.files() > 0 ? UPLOAD_PATIENCE_NANOS : COPY_PATIENCE_NANOS)) {
            throw new IOException("the uploads made no progress");
        }
    }
}
