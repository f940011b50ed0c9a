package org.larderfs.internal.inspect;

import java.io.IOException;
import java.time.Duration;
import java.util.stream.Stream;
import org.larderfs.internal.block.Block;
import org.larderfs.internal.block.BlockCache;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.content.Catalog;
import org.larderfs.internal.journal.JournalCache;
import org.larderfs.internal.journal.VectorCache;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.task.Loop;
import org.larderfs.internal.task.Waits;
import org.larderfs.internal.tracking.Decoder;
import org.larderfs.internal.tracking.Encoder;
import org.larderfs.internal.tracking.Table;
import org.larderfs.internal.tracking.Tracking;
import org.larderfs.internal.util.Failures;
import org.larderfs.model.Watcher;
import org.larderfs.stats.Tally;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Checks cached data that nobody is reading: all at once on request, and slowly in the background. The background pass
 * stores where it is, so that it ends even on a machine that restarts every day.
 */
public final class Scrubber implements AutoCloseable {
    private static final Logger log = LoggerFactory.getLogger(Scrubber.class);
    private static final byte[] KEY = Table.META.key("scrub");
    private static final long BYTES_PER_MILLI = 8 << 10;
    private static final long IDLE_MILLIS_MAX = 3_600_000;

    private final RetryingOrigin remote;
    private final Tracking tracking;
    private final Catalog catalog;
    private final BlockCache blocks;
    private final JournalCache journals;
    private final VectorCache blobs;
    private final Runnable onDamage;
    private final long periodMillis;
    private final Loop loop = new Loop("scrub", this::step);

    public Scrubber(
            RetryingOrigin remote,
            Tracking tracking,
            Catalog catalog,
            BlockCache blocks,
            JournalCache journals,
            VectorCache blobs,
            Runnable onDamage,
            Duration period) {
        this.remote = remote;
        this.tracking = tracking;
        this.catalog = catalog;
        this.blocks = blocks;
        this.journals = journals;
        this.blobs = blobs;
        this.onDamage = onDamage;
        this.periodMillis = period.toMillis();
    }

    public void start() {
        loop.start();
    }

    public Tally verify(Watcher<Tally> watcher) throws IOException {
        Tally total = Tally.NONE;
        for (long id : contentsAfter(0)) {
            Tally before = total;
            total = total.plus(check(id, part -> watcher.report(before.plus(part))));
        }
        return total;
    }

    private long[] contentsAfter(long lastId) {
        return Stream.of(blocks.contentIds(), journals.contentIds(), blobs.contentIds())
                .flatMapToLong(ids -> ids)
                .filter(id -> id > lastId)
                .sorted()
                .distinct()
                .toArray();
    }

    private Tally check(long id, Watcher<Tally> watcher) throws IOException {
        try (CachedVersion content = catalog.reopen(id)) {
            if (content == null) {
                return Tally.NONE;
            }
            long journalBytes = journals.verify(content);
            Tally tally = new Tally(
                    1,
                    Math.max(0, journalBytes) + blobs.bytesOf(content),
                    (journalBytes < 0 ? 1 : 0) + blobs.verify(content));
            watcher.report(tally);
            for (Block block : blocks.blocksOf(id)) {
                remote.requireConnected();
                long bytes = (long) block.volumes().size() * Block.lengthOf(block.index(), content.sizeBytes());
                tally = tally.plus(new Tally(0, bytes, blocks.verify(block)));
                watcher.report(tally);
            }
            if (tally.damaged() > 0) {
                onDamage.run();
            }
            return tally;
        }
    }

    private long step() {
        long now = remote.clock().epochMillis();
        Decoder record = tracking.get(KEY);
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
                    remote.requireConnected();
                    pause(1 + (tally.bytes() - paidBytes[0]) / BYTES_PER_MILLI);
                    paidBytes[0] = tally.bytes();
                });
                save(endedAt, id);
            }
            save(remote.clock().epochMillis(), 0);
        } catch (IOException e) {
            log.debug("The scrub has stopped: {}", Failures.describe(e));
        }
        return Math.min(IDLE_MILLIS_MAX, Math.max(RetryingOrigin.POLL_MILLIS, periodMillis));
    }

    private void pause(long millis) throws IOException {
        Waits.until(remote.clock(), Duration.ofMillis(millis), remote::isDisconnected);
    }

    private void save(long endedAtMillis, long lastId) {
        tracking.put(KEY, new Encoder().putLong(endedAtMillis).putLong(lastId));
    }

    @Override
    public void close() {
        loop.close();
    }
}
