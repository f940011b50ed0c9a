package org.larderfs.internal.engine;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.task.Waits;
import org.larderfs.internal.util.Names;
import org.larderfs.internal.writeback.Drain;
import org.larderfs.model.Watcher;
import org.larderfs.stats.Backlog;
import org.larderfs.stats.Status;

/** One wait for the work that runs behind reads and writes. */
final class Sync {
    private static final long REPORT_NANOS = TimeUnit.MILLISECONDS.toNanos(200);

    private final Engine engine;
    private final Drain drain;
    private final Watcher<Backlog> watcher;
    private long reportedNanos = System.nanoTime();

    Sync(Engine engine, Watcher<Backlog> watcher) throws IOException {
        this.engine = engine;
        this.watcher = watcher;
        this.drain = engine.writes.drain();
    }

    /** Returns a line for each thing that could not be sent. */
    List<String> run() throws IOException {
        List<String> unsent = new ArrayList<>();
        while (!drain.advance()) {
            watcher.report(backlog());
        }
        drain.failed().forEach(file -> unsent.add(file.path() + " is not at the origin: " + file.reason()));
        // A reader gets its bytes before their block is stored, and so before its copies are queued.
        await(engine.reads.arriving()::isDone);
        await(() -> backlog().copies() == 0);
        await(engine.reads.sharing().flush());
        Status.SharedStatus shared = engine.reads.sharing().status();
        if (shared.uploadsQueued() > 0) {
            unsent.add(shared.uploadsQueued() + " entries could not be sent to the shared tier "
                    + Names.printable(shared.url()) + " and stay queued: "
                    + (shared.problem().isEmpty() ? "it does not answer" : shared.problem()));
        }
        engine.tracking.sync();
        watcher.report(backlog());
        return unsent;
    }

    private Backlog backlog() {
        Status.Writes writes = engine.writes.status();
        return new Backlog(
                engine.tiers.copier().backlog(),
                engine.reads.sharing().status().uploadsQueued(),
                drain.filesLeft(),
                writes.dirtyBytes(),
                writes.bytesUploaded());
    }

    private void await(BooleanSupplier done) throws IOException {
        Waits.until(Clock.SYSTEM, Waits.WHILE_HOPEFUL, () -> {
            if (done.getAsBoolean()) {
                return true;
            }
            engine.remote.requireConnected();
            if (System.nanoTime() - reportedNanos >= REPORT_NANOS) {
                reportedNanos = System.nanoTime();
                watcher.report(backlog());
            }
            return false;
        });
    }
}
