package org.larderfs.internal.precache;

import java.io.IOException;
import java.time.Duration;
import java.util.stream.Stream;
import org.larderfs.internal.block.Block;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.read.Caches;
import org.larderfs.internal.task.Loop;
import org.larderfs.internal.tracking.Decoder;
import org.larderfs.internal.tracking.Encoder;
import org.larderfs.internal.tracking.Table;
import org.larderfs.internal.util.Failures;
import org.larderfs.model.Watcher;
import org.larderfs.stats.Tally;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Checks cached data that nobody is reading: all at once on request, and slowly in the background. The background pass
 * stores where it is, so that it ends even on a machine that restarts every day.
 */
final class Scrubber implements AutoCloseable {
    private static final Logger log = LoggerFactory.getLogger(Scrubber.class);
    private static final byte[] KEY = Table.META.key("scrub");
    private static final long BYTES_PER_MILLI = 8 << 10;
    private static final long IDLE_MILLIS_MAX = 3_600_000;

    private final Caches caches;
    private final long periodMillis;
    private final Runnable onDamage;
    private final Loop loop = new Loop("scrub", this::step);

    Scrubber(Caches caches, Duration period, Runnable onDamage) {
        this.caches = caches;
        this.periodMillis = period.toMillis();
        this.onDamage = onDamage;
    }

    void start() {
        loop.start();
    }

    Tally verify(Watcher<Tally> watcher) throws IOException {
        Tally total = Tally.NONE;
        for (long id : contentsAfter(0)) {
            Tally before = total;
            total = total.plus(check(id, part -> watcher.report(before.plus(part))));
        }
        return total;
    }

    private long[] contentsAfter(long lastId) {
        return Stream.of(
                        caches.blocks().contentIds(),
                        caches.journals().contentIds(),
                        caches.blobs().contentIds())
                .flatMapToLong(ids -> ids)
                .filter(id -> id > lastId)
                .sorted()
                .distinct()
                .toArray();
    }

    private Tally check(long id, Watcher<Tally> watcher) throws IOException {
        try (CachedVersion content = caches.catalog().reopen(id)) {
            if (content == null) {
                return Tally.NONE;
            }
            long journalBytes = caches.journals().verify(content);
            Tally tally = new Tally(
                    1,
                    Math.max(0, journalBytes) + caches.blobs().bytesOf(content),
                    (journalBytes < 0 ? 1 : 0) + caches.blobs().verify(content));
            watcher.report(tally);
            for (Block block : caches.blocks().blocksOf(id)) {
                caches.remote().requireConnected();
                long bytes = (long) block.volumes().size() * Block.lengthOf(block.index(), content.sizeBytes());
                tally = tally.plus(new Tally(0, bytes, caches.blocks().verify(block)));
                watcher.report(tally);
            }
            if (tally.damaged() > 0) {
                onDamage.run();
            }
            return tally;
        }
    }

    private long step() {
        long now = System.currentTimeMillis();
        Decoder record = caches.tracking().get(KEY);
        long endedAt = record == null ? now : Math.min(now, record.getLong());
        long lastId = record == null ? 0 : record.getLong();
        if (record == null) {
            save(endedAt, 0);
        }
        if (now - endedAt < periodMillis) {
            return Math.min(IDLE_MILLIS_MAX, periodMillis - (now - endedAt));
        }
        try {
            for (long id : contentsAfter(lastId)) {
                long[] paidBytes = {0};
                check(id, tally -> {
                    caches.remote().requireConnected();
                    pause(1 + (tally.bytes() - paidBytes[0]) / BYTES_PER_MILLI);
                    paidBytes[0] = tally.bytes();
                });
                save(endedAt, id);
            }
            save(System.currentTimeMillis(), 0);
        } catch (IOException e) {
            log.debug("The scrub has stopped: {}", Failures.describe(e));
        }
        return Math.min(IDLE_MILLIS_MAX, Math.max(RetryingOrigin.POLL_MILLIS, periodMillis));
    }

    private void pause(long millis) {
        for (long left = millis; left > 0 && !caches.remote().isDisconnected(); left -= RetryingOrigin.POLL_MILLIS) {
            PieceFetcher.pause(Math.min(left, RetryingOrigin.POLL_MILLIS));
        }
    }

    private void save(long endedAtMillis, long lastId) {
        caches.tracking().put(KEY, new Encoder().putLong(endedAtMillis).putLong(lastId));
    }

    @Override
    public void close() {
        loop.close();
    }
}
