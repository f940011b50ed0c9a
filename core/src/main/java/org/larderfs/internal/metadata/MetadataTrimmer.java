package org.larderfs.internal.metadata;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.CancellationException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import java.util.stream.LongStream;
import org.larderfs.internal.metadata.AttributeTable.StoredAttributes;
import org.larderfs.internal.task.Loop;
import org.larderfs.internal.tracking.Decoder;
import org.larderfs.internal.tracking.Table;
import org.larderfs.internal.tracking.Tracking;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;

/**
 * Keeps stored attributes and listings within a limit, by dropping those that the origin confirmed longest ago.
 *
 * <p>What it takes to reach a cached, pinned or unsent file in an outage is never dropped, and does not count: the
 * file's attributes, and the attributes and listings of the directories above it. A pass reads every record, so passes
 * are made only when the tracking data has grown or something can have expired. Reading the records that have to
 * stay takes a twentieth of the time at most.
 */
public final class MetadataTrimmer implements AutoCloseable {
    private static final long LIMIT_BYTES_MIN = 2 << 20;
    private static final long LIMIT_BYTES_MAX = 1L << 30;
    private static final int CACHE_BYTES_PER_BYTE = 32;

    /** What a record costs besides its value: its key, its checksum, and its share of half-empty pages. */
    private static final int RECORD_OVERHEAD_BYTES = 64;

    private static final int PATH_KEY_BYTES = 20;
    private static final long STEP_MILLIS = 250;
    private static final int PASSES_PER_EXPIRY = 5;
    private static final int REST_PER_WORK = 20;
    private static final long BUCKET_NANOS_MIN = TimeUnit.MILLISECONDS.toNanos(10);
    private static final int BUCKETS_MAX = 4096;

    /** A job is probably still using what is this young, so that goes only when the limit is passed many times over. */
    private static final long YOUNG_NANOS_MAX = TimeUnit.MINUTES.toNanos(1);

    private static final int YOUNG_EXCESS = 8;

    /** Names the files that are cached, pinned or unsent. */
    @FunctionalInterface
    public interface NeededFiles {
        void forEach(Consumer<ObjectPath> action) throws IOException;
    }

    /** @param mayTrim false in an outage, when what is stored is all that there is */
    record Retention(long limitBytes, long expiryNanos, NeededFiles needed, BooleanSupplier mayTrim) {}

    @FunctionalInterface
    private interface DroppableVisitor {
        void visit(Table table, byte[] key, long stampNanos, int bytes);
    }

    private final Tracking tracking;
    private final KnownMetadata known;
    private final Freshness freshness;
    private final Retention retention;
    private final Loop loop = new Loop("metadata-trim", this::stepUnlessClosed);
    private volatile boolean closed;

    // The rest belongs to the thread that calls step.
    private long writtenAtLastPass;
    private long nextPassNanos;
    private long restUntilNanos;

    MetadataTrimmer(Tracking tracking, KnownMetadata known, Freshness freshness, Retention retention) {
        this.tracking = tracking;
        this.known = known;
        this.freshness = freshness;
        this.retention = retention;
        // What earlier runs left is looked at once the start is well over.
        long firstNanos = Math.min(retention.expiryNanos() / PASSES_PER_EXPIRY, YOUNG_NANOS_MAX);
        this.nextPassNanos = freshness.nowNanos() + firstNanos;
    }

    /** The limit for a cache whose volumes have this size in all. */
    public static long limitFor(long cacheBytes) {
        return Math.max(LIMIT_BYTES_MIN, Math.min(LIMIT_BYTES_MAX, cacheBytes / CACHE_BYTES_PER_BYTE));
    }

    public void start() {
        loop.start();
    }

    /** Makes a pass if one is due, and returns the milliseconds until the next step. */
    long step() throws IOException {
        long now = freshness.nowNanos();
        long written = tracking.writtenBytes(Table.INODES) + tracking.writtenBytes(Table.LISTINGS);
        boolean due = now >= nextPassNanos || written - writtenAtLastPass > retention.limitBytes() / 8;
        boolean expires = retention.expiryNanos() < now;
        if (due
                && now >= restUntilNanos
                && retention.mayTrim().getAsBoolean()
                && (expires || tracking.sizeBytes() > retention.limitBytes())) {
            writtenAtLastPass = written;
            tracking.sync();
            long stored = storedBytes();
            Ages droppable = new Ages();
            boolean spared = (expires || stored > retention.limitBytes()) && pass(now, droppable);
            long end = freshness.nowNanos();
            double wastedShare = 1 - Math.min(1, (double) droppable.bytes / Math.max(1, stored));
            restUntilNanos = end + (long) ((end - now) * wastedShare * REST_PER_WORK);
            long wait = Math.min(spared ? youngNanos() : Long.MAX_VALUE, retention.expiryNanos() / PASSES_PER_EXPIRY);
            nextPassNanos = expires || spared ? now + wait : Long.MAX_VALUE;
        }
        return STEP_MILLIS;
    }

    /** Returns whether young records were spared although they are over the limit. */
    private boolean pass(long now, Ages ages) throws IOException {
        Protected spared = new Protected();
        forEachDroppable(spared, (table, key, stampNanos, bytes) -> ages.add(stampNanos, bytes));
        long limit = retention.limitBytes();
        long wanted = ages.bytes > limit ? ages.cutoffFor(limit * 3 / 4) : Long.MIN_VALUE;
        long allowed = Math.max(now - youngNanos(), ages.cutoffFor(limit * YOUNG_EXCESS));
        long cutoff = Math.max(Math.min(wanted, allowed), now - Math.max(retention.expiryNanos(), youngNanos()));
        if (!ages.buckets.isEmpty() && cutoff > ages.buckets.firstKey() * ages.bucketNanos) {
            drop(spared, cutoff);
        }
        return wanted > cutoff;
    }

    /** Of all attributes and listings. This is much cheaper than finding out which may go. */
    private long storedBytes() throws IOException {
        LongAdder bytes = new LongAdder();
        for (Table table : List.of(Table.INODES, Table.LISTINGS)) {
            scan(table, (key, value) -> bytes.add(value.remaining() + RECORD_OVERHEAD_BYTES));
        }
        return bytes.sum();
    }

    private void scan(Table table, Tracking.Visitor visitor) throws IOException {
        tracking.scan(table, (key, value) -> {
            requireOpen();
            visitor.visit(key, value);
        });
    }

    /** A pass over millions of records must not hold up a stop. */
    private void requireOpen() {
        if (closed) {
            throw new CancellationException();
        }
    }

    private long stepUnlessClosed() throws IOException {
        try {
            return step();
        } catch (CancellationException e) {
            return STEP_MILLIS;
        }
    }

    private long youngNanos() {
        return Math.min(freshness.ttlNanos(), YOUNG_NANOS_MAX);
    }

    private void drop(Protected spared, long cutoff) throws IOException {
        List<byte[]> listings = new ArrayList<>();
        forEachDroppable(spared, (table, key, stampNanos, bytes) -> {
            if (stampNanos >= cutoff) {
                return;
            }
            if (table == Table.LISTINGS) {
                listings.add(keyIn(table, key));
            } else if (tracking.get(keyIn(Table.VERSIONS, key)) == null && isStillOlder(key, cutoff)) {
                tracking.delete(keyIn(table, key));
            }
        });
        known.attributes().unloadOlderThan(cutoff);
        known.listings().trim(listings, cutoff);
        tracking.reclaim();
    }

    private boolean isStillOlder(byte[] key, long cutoff) {
        Decoder record = tracking.get(keyIn(Table.INODES, key));
        return record != null && Stamp.read(record).nanos() < cutoff;
    }

    private void forEachDroppable(Protected spared, DroppableVisitor visitor) throws IOException {
        scan(Table.INODES, (keyFields, value) -> {
            byte[] key = keyFields.getRaw(PATH_KEY_BYTES);
            int bytes = value.remaining() + RECORD_OVERHEAD_BYTES;
            if (!spared.has(key)) {
                StoredAttributes stored = StoredAttributes.read(value);
                if (!spared.keeps(key, stored)) {
                    visitor.visit(Table.INODES, key, stored.stamp().nanos(), bytes);
                }
            }
        });
        scan(Table.LISTINGS, (keyFields, value) -> {
            byte[] key = keyFields.getRaw(PATH_KEY_BYTES);
            int bytes = value.remaining() + RECORD_OVERHEAD_BYTES;
            boolean isAmendment = keyFields.hasMore();
            if (!isAmendment && !spared.has(key)) {
                visitor.visit(Table.LISTINGS, key, Stamp.read(value).nanos(), bytes);
            }
        });
    }

    private static byte[] keyIn(Table table, byte[] pathKey) {
        return table.key().putRaw(pathKey, pathKey.length).toBytes();
    }

    /** The records that stay whatever their age. A collision of hashes only spares one too many. */
    private final class Protected {
        private final Set<Integer> neededDirectories = new HashSet<>();
        private final Set<Integer> parents = new HashSet<>();
        private final long[] hashes;

        Protected() throws IOException {
            Set<ObjectPath> directories = new HashSet<>(Set.of(ObjectPath.ROOT));
            LongStream.Builder all = LongStream.builder();
            retention.needed().forEach(file -> {
                requireOpen();
                all.add(hashOf(file));
                ObjectPath directory = file.parent();
                while (directories.add(directory)) {
                    directory = directory.parent();
                }
            });
            for (ObjectPath directory : directories) {
                all.add(hashOf(directory));
                neededDirectories.add(directory.text().hashCode());
            }
            hashes = all.build().sorted().toArray();
            scan(Table.INODES, (key, value) -> parents.add(key.getInt()));
        }

        boolean has(byte[] pathKey) {
            return Arrays.binarySearch(hashes, ByteBuffer.wrap(pathKey).getLong(Integer.BYTES)) >= 0;
        }

        /** A directory goes only after all below it. Links belong to a pinned tree, although they have no data. */
        boolean keeps(byte[] pathKey, StoredAttributes stored) {
            Attributes attributes = stored.attributes();
            ObjectPath path = stored.path();
            return attributes.kind() == Kind.DIRECTORY
                    ? path == null || parents.contains(path.text().hashCode())
                    : attributes.kind() == Kind.SYMLINK
                            && neededDirectories.contains(
                                    ByteBuffer.wrap(pathKey).getInt());
        }

        private static long hashOf(ObjectPath path) {
            return ByteBuffer.wrap(Table.INODES.key(path)).getLong(1 + Integer.BYTES);
        }
    }

    /** A histogram of bytes by stamp, whose buckets widen so that their number is bounded. */
    private static final class Ages {
        private TreeMap<Long, Long> buckets = new TreeMap<>();
        private long bucketNanos = BUCKET_NANOS_MIN;
        private long bytes;

        void add(long stampNanos, int recordBytes) {
            bytes += recordBytes;
            buckets.merge(stampNanos / bucketNanos, (long) recordBytes, Long::sum);
            while (buckets.size() > BUCKETS_MAX) {
                TreeMap<Long, Long> wider = new TreeMap<>();
                buckets.forEach((bucket, sum) -> wider.merge(bucket / 2, sum, Long::sum));
                buckets = wider;
                bucketNanos *= 2;
            }
        }

        /** The earliest stamp from which on the records have at most so many bytes. */
        long cutoffFor(long bytesMax) {
            long kept = 0;
            for (Map.Entry<Long, Long> bucket : buckets.descendingMap().entrySet()) {
                kept += bucket.getValue();
                if (kept > bytesMax) {
                    return (bucket.getKey() + 1) * bucketNanos;
                }
            }
            return Long.MIN_VALUE;
        }
    }

    @Override
    public void close() {
        closed = true;
        loop.close();
    }
}
