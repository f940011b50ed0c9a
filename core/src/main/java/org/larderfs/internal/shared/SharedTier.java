package org.larderfs.internal.shared;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.Origin;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.task.Waits;
import org.larderfs.internal.tier.Oracle;
import org.larderfs.internal.tier.Tiers;
import org.larderfs.internal.util.Failures;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.internal.volume.SlotFile;
import org.larderfs.model.Attributes;
import org.larderfs.model.Range;
import org.larderfs.model.TierOracle.Answer;
import org.larderfs.model.Version;
import org.larderfs.stats.Status;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The tier below all volumes. Its index is not in memory, so the oracle answers RW for it: a local hit leaves it
 * untested and alone, and a local miss tries it before the origin and demotes it to WRITE if that fails.
 *
 * <p>Nothing here fails a read: a damaged, missing or slow entry is a miss.
 */
public final class SharedTier implements AutoCloseable {
    private static final Logger log = LoggerFactory.getLogger(SharedTier.class);
    private static final int REMEMBERED_MAX = 4096;
    private static final Duration DRAIN_AT_CLOSE = Duration.ofSeconds(5);

    /** A lookup gets this share of the origin's timeout: 2 s by default. */
    private static final int DEADLINES_PER_TIMEOUT = 15;

    private static final Duration DEADLINE_MIN = Duration.ofMillis(250);
    private static final Duration DEADLINE_MAX = Duration.ofSeconds(30);

    /** Some ranges of one version: a whole block, or a vector. */
    public record Item(ObjectPath path, Attributes version, List<Range> ranges, boolean isBlock) {}

    /** Where an upload gets its data. */
    @FunctionalInterface
    public interface LocalData {
        /** Fills the whole buffer from the volumes. Returns false if they no longer have it all. */
        boolean readBack(ByteBuffer into);
    }

    private record Family(ObjectPath path, boolean blocks) {}

    private record ObjectVersion(ObjectPath path, Version version) {}

    private final SharedStore store;
    private final Origin origin;
    private final Tiers tiers;
    private final GuardedStoreReader reader;
    private final SharedUploader uploader;
    private final Cache<Family, ColdTierDetector> detectors = remembered();
    private final Cache<String, Boolean> damagedNames = remembered();
    private final Cache<ObjectVersion, Boolean> distrusted = remembered();
    private final LongAdder hits = new LongAdder();
    private final LongAdder misses = new LongAdder();
    private final LongAdder damaged = new LongAdder();
    private final LongAdder bytesRead = new LongAdder();

    /** Takes over the store, and starts to find out whether it works. */
    public SharedTier(SharedStore store, Origin origin, Tiers tiers, Duration timeout, Clock clock) {
        this.store = store;
        this.origin = origin;
        this.tiers = tiers;
        Duration share = timeout.dividedBy(DEADLINES_PER_TIMEOUT);
        this.reader = new GuardedStoreReader(
                store, Collections.max(List.of(DEADLINE_MIN, Collections.min(List.of(share, DEADLINE_MAX)))), clock);
        this.uploader = new SharedUploader(store, timeout, clock);
    }

    private static <K, V> Cache<K, V> remembered() {
        return Caffeine.newBuilder()
                .executor(Runnable::run)
                .maximumSize(REMEMBERED_MAX)
                .build();
    }

    public void awaitStart() throws InterruptedIOException {
        reader.awaitStart();
    }

    /** Whether {@link #read} would ask the store for this item. */
    public boolean isPromising(Item item) {
        return isReadable(item)
                && reader.problem().isEmpty()
                && !detectorOf(item).isCold();
    }

    /** A checked, non-empty part of an item's data, or null. */
    public @Nullable ByteBuffer read(Item item, Range part) {
        if (!isReadable(item)) {
            return null;
        }
        ByteBuffer data = null;
        try {
            data = reader.problem().isEmpty() ? lookUp(item, part) : null;
        } catch (IOException e) {
            log.debug("{} was not read from the shared tier: {}", item.path(), Failures.describe(e));
        }
        (data == null ? misses : hits).increment();
        bytesRead.add(data == null ? 0 : part.length());
        return data;
    }

    private @Nullable ByteBuffer lookUp(Item item, Range part) throws IOException {
        SharedEntry entry = new SharedEntry(origin.url(item.path()), item.version(), item.ranges());
        ColdTierDetector detector = detectorOf(item);
        if (detector.isCold()) {
            detector.lookFor(entry.name, reader);
            return null;
        }
        byte[] frames = reader.get(entry.name, entry.framesOf(part));
        detector.note(entry.name, frames != null);
        ByteBuffer data = frames == null ? null : entry.decode(part, frames);
        if (frames != null && data == null && damagedNames.asMap().put(entry.name, true) == null) {
            damaged.increment();
            log.warn("The entry {} of {} in the shared tier is damaged", entry.name, item.path());
        }
        return data;
    }

    /** The small files of a directory tend to be there, or missing, together; as are the blocks of a large one. */
    private ColdTierDetector detectorOf(Item item) {
        ObjectPath path =
                item.version().sizeBytes() <= SlotFile.SLOT_BYTES ? item.path().parent() : item.path();
        return detectors.get(new Family(path, item.isBlock()), family -> new ColdTierDetector());
    }

    /** Queues the upload of an item that came from the origin, if the oracle wants it here. */
    public void offer(Item item, LocalData source) {
        Answer answer = consult(item);
        if (answer != Answer.RW && answer != Answer.WRITE) {
            return;
        }
        try {
            String url = origin.url(item.path());
            boolean replace = isDistrusted(item)
                    || damagedNames.asMap().remove(new SharedEntry(url, item.version(), item.ranges()).name) != null;
            uploader.add(new SharedUploader.QueuedEntry(url, item.version(), item.ranges(), source, replace));
        } catch (IOException e) {
            log.debug("{} is not sent to the shared tier: {}", item.path(), Failures.describe(e));
        }
    }

    /** From now on this version comes from the origin, and replaces what the tier has of it. */
    public void distrust(ObjectPath path, Attributes version) {
        distrusted.put(new ObjectVersion(path, version.version()), true);
    }

    private boolean isDistrusted(Item item) {
        return distrusted.getIfPresent(
                        new ObjectVersion(item.path(), item.version().version()))
                != null;
    }

    private boolean isReadable(Item item) {
        Answer answer = consult(item);
        return (answer == Answer.RW || answer == Answer.READ) && !isDistrusted(item);
    }

    /** An entry never changes, and a provisional version may. */
    private Answer consult(Item item) {
        return item.version().version().provisional()
                ? Answer.NO_SALE
                : tiers.consultShared(new Oracle.Subject(
                        item.path(), item.version().sizeBytes(), item.ranges().hashCode()));
    }

    /** Hurries the uploads, and returns a test for whether they are done or there is no point in waiting for them. */
    public BooleanSupplier flush() {
        return uploader.flush();
    }

    public Status.SharedStatus status() {
        String uploads = uploader.problem();
        return new Status.SharedStatus(
                store.url(),
                reader.problem().isEmpty() && !uploads.isEmpty() ? "uploads fail: " + uploads : reader.problem(),
                hits.sum(),
                misses.sum(),
                damaged.sum(),
                bytesRead.sum(),
                uploader.sent(),
                uploader.sentBytes(),
                uploader.backlog(),
                uploader.dropped());
    }

    @Override
    public void close() throws IOException {
        try (store;
                reader;
                uploader) {
            // This waits for threads, so it is measured in real time.
            Waits.until(
                    Clock.SYSTEM,
                    DRAIN_AT_CLOSE,
                    () -> uploader.backlog() == 0 || !status().problem().isEmpty());
            if (uploader.backlog() > 0) {
                log.warn("{} entries were not sent to the shared tier, and are given up", uploader.backlog());
            }
        }
    }
}
