package org.larderfs.internal.journal;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.LongStream;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.content.Catalog;
import org.larderfs.internal.origin.Origin;
import org.larderfs.internal.tier.Oracle;
import org.larderfs.internal.tier.Tiers;
import org.larderfs.internal.tracking.Table;
import org.larderfs.internal.tracking.Tracking;
import org.larderfs.internal.util.Failures;
import org.larderfs.internal.util.ReadCounters;
import org.larderfs.internal.volume.SlotFile;
import org.larderfs.internal.volume.Space;
import org.larderfs.internal.volume.Volume;
import org.larderfs.model.Range;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The journals of all contents. A journal lives in the first volume that the oracle offers, and is evicted whole.
 * Nothing here fails a read: trouble with a journal is a miss.
 */
public final class JournalCache implements Catalog.Holder, AutoCloseable {
    private static final Logger log = LoggerFactory.getLogger(JournalCache.class);
    private static final long ROOM_WAIT_MILLIS = 2000;
    private static final int RESTING_EXTENTS_MAX = 200_000;
    private static final int RESTING_OVERHEAD_EXTENTS = 64;
    private static final int CREATION_LOCKS = 64;

    private final Tracking tracking;
    private final Tiers tiers;
    private final Catalog catalog;
    private final Origin origin;
    private final ReadCounters counters;
    private final Map<Long, Journal> byContent = new ConcurrentHashMap<>();
    private final Map<ObjectDirectory, Journal> byDirectory = new ConcurrentHashMap<>();
    private final Object[] creationLocks = new Object[CREATION_LOCKS];

    /** Closed journals that keep their extents in memory, for programs that open a file again and again. */
    private final Cache<Journal, Integer> resting = Caffeine.newBuilder()
            .executor(Runnable::run)
            .maximumWeight(RESTING_EXTENTS_MAX)
            .weigher((Journal journal, Integer extents) -> extents + RESTING_OVERHEAD_EXTENTS)
            .evictionListener(
                    (journal, extents, cause) -> Objects.requireNonNull(journal).rest(false))
            .build();

    public JournalCache(Tracking tracking, Tiers tiers, Catalog catalog, Origin origin, ReadCounters counters) {
        this.tracking = tracking;
        this.tiers = tiers;
        this.catalog = catalog;
        this.origin = origin;
        this.counters = counters;
        Arrays.setAll(creationLocks, i -> new Object());
    }

    /** Restores the journals that have records, and deletes those of ours that have none. */
    public void restore() throws IOException {
        tracking.scan(Table.JOURNALS, (key, value) -> {
            Journal journal = Journal.restore(tracking, this::gone, key.getLong(), value, tiers);
            if (journal != null) {
                register(journal);
            }
        });
        for (Journal journal : byContent.values()) {
            if (journal.volume().isWritable() && !journal.isIntact()) {
                gaps(journal, new Range(0, 0));
                journal.rest(false);
            }
        }
        for (Volume volume : tiers.volumes()) {
            try {
                ObjectDirectory.forEachIn(volume, directory -> {
                    if (!byDirectory.containsKey(directory) && directory.isOurs()) {
                        directory.delete();
                    }
                });
            } catch (IOException e) {
                volume.failed(e);
            }
        }
    }

    /** Reads a range to the buffer's position, which does not move. Returns false unless all of it is there. */
    public boolean read(CachedVersion content, long offset, ByteBuffer into, int length) {
        Journal journal = byContent.get(content.id());
        try {
            return journal != null && journal.read(new Range(offset, length), into);
        } catch (IOException e) {
            damaged(journal, e);
            return false;
        }
    }

    /** Notes that a content's journal has served a reader. {@code reuse}: one who had not just filled it. */
    public void touch(CachedVersion content, boolean reuse) {
        Journal journal = byContent.get(content.id());
        if (journal != null) {
            journal.touch(reuse);
        }
    }

    /** The parts of a range that the journal lacks, ascending. */
    public List<Range> gaps(CachedVersion content, Range range) {
        return gaps(byContent.get(content.id()), range);
    }

    private List<Range> gaps(@Nullable Journal journal, Range range) {
        try {
            return journal == null ? List.of(range) : journal.gaps(range);
        } catch (IOException e) {
            damaged(journal, e);
            return List.of(range);
        }
    }

    /** What a content's journal holds, in the order in which it was first read. */
    public List<Range> ranges(CachedVersion content) {
        Journal journal = byContent.get(content.id());
        try {
            return journal == null ? List.of() : journal.ranges();
        } catch (IOException e) {
            damaged(journal, e);
            return List.of();
        }
    }

    /** Checks a content's journal and returns the bytes that it holds, or -1 if it was damaged and has been dropped. */
    public long verify(CachedVersion content) {
        Journal journal = byContent.get(content.id());
        try {
            return journal == null ? 0 : journal.verify();
        } catch (IOException e) {
            damaged(journal, e);
            return -1;
        }
    }

    /** The contents that have a journal: a live view. */
    public LongStream contentIds() {
        return byContent.keySet().stream().mapToLong(Long::longValue);
    }

    /** Keeps validated bytes, from the buffer's position to its limit, if there is room. */
    public void append(CachedVersion content, long offset, ByteBuffer data) {
        // The second try is for a journal that was itself evicted to make the room.
        for (int tries = 0; tries < 2; tries++) {
            Journal journal = byContent.get(content.id());
            journal = journal != null ? journal : create(content);
            if (journal == null || !journal.volume().isWritable()) {
                return;
            }
            int records = gaps(journal, new Range(offset, data.remaining())).size();
            long reserved = SlotFile.pages(data.remaining() + (long) records * JournalFormat.RECORD_HEADER_BYTES);
            Space space = journal.volume().space();
            if (records == 0 || !space.reserve(reserved, ROOM_WAIT_MILLIS)) {
                return;
            }
            try {
                journal.touch(false);
                reserved -= journal.append(offset, data, reserved);
            } catch (IOException e) {
                damaged(journal, e);
            } finally {
                space.release(reserved);
            }
            if (byContent.get(content.id()) == journal) {
                return;
            }
        }
    }

    /** Takes over a journal that JCache wrote for this object, if a volume has one. Returns whether one did. */
    public boolean adopt(CachedVersion content) {
        if (holds(content.id())) {
            return false;
        }
        String name = directoryName(content);
        for (Volume volume : tiers.volumes()) {
            if (name != null && volume.isWritable() && new ObjectDirectory(volume, name).hasForeignJournal()) {
                return establish(content, new ObjectDirectory(volume, name)) != null;
            }
        }
        return false;
    }

    private @Nullable Journal create(CachedVersion content) {
        String name = directoryName(content);
        if (name == null) {
            return null;
        }
        for (Volume volume :
                tiers.placesFor(new Oracle.Subject(content.originRef().path(), content.sizeBytes(), name.hashCode()))) {
            Journal journal = establish(content, new ObjectDirectory(volume, name));
            if (journal != null) {
                return journal;
            }
        }
        return null;
    }

    private @Nullable String directoryName(CachedVersion content) {
        try {
            return ObjectDirectory.nameFor(origin.url(content.originRef().path()));
        } catch (IOException e) {
            log.debug("No journal for {}: {}", content.originRef().path(), Failures.describe(e));
            return null;
        }
    }

    private @Nullable Journal establish(CachedVersion content, ObjectDirectory directory) {
        synchronized (creationLocks[Math.floorMod(directory.name().hashCode(), CREATION_LOCKS)]) {
            Journal present = byContent.get(content.id());
            if (present != null) {
                return present;
            }
            Journal otherVersion = byDirectory.get(directory);
            if (otherVersion != null) {
                otherVersion.discard();
            }
            try {
                return directory.hasForeignJournal()
                        ? takeOver(content, directory)
                        : start(
                                content,
                                directory,
                                new Adoption.Result(new Extents(content.id()), JournalFormat.HEADER_BYTES));
            } catch (IOException e) {
                log.debug("No journal at {}: {}", directory.path(), Failures.describe(e));
                return null;
            }
        }
    }

    private @Nullable Journal takeOver(CachedVersion content, ObjectDirectory directory) throws IOException {
        try (JournalFile file = new JournalFile(directory.journal(), false)) {
            return JournalFormat.isJournal(file::read)
                    ? start(
                            content,
                            directory,
                            Adoption.read(
                                    file, content.id(), content.originRef().attributes()))
                    : null;
        }
    }

    private @Nullable Journal start(CachedVersion content, ObjectDirectory directory, Adoption.Result found)
            throws IOException {
        long charge = Journal.chargeFor(found.fileBytes());
        if (!directory.volume().space().reserve(charge, ROOM_WAIT_MILLIS)) {
            return null;
        }
        try {
            directory.claim();
            try (JournalFile file = new JournalFile(directory.journal(), true)) {
                file.truncate(found.fileBytes());
                file.write(0, JournalFormat.header(content.originRef().attributes()));
            }
        } catch (IOException e) {
            directory.volume().space().release(charge);
            throw e;
        }
        Journal journal = Journal.of(tracking, this::gone, content.id(), directory, found.fileBytes(), found.extents());
        register(journal);
        return journal;
    }

    private void register(Journal journal) {
        journal.admit(() -> {
            byContent.put(journal.contentId, journal);
            byDirectory.put(journal.directory, journal);
        });
    }

    private void gone(Journal journal) {
        byDirectory.remove(journal.directory, journal);
        byContent.remove(journal.contentId, journal);
        resting.invalidate(journal);
        catalog.emptied(journal.contentId);
    }

    private void damaged(@Nullable Journal journal, IOException cause) {
        if (journal != null) {
            counters.damaged();
            log.warn("The journal {} was dropped: {}", journal.directory.journal(), Failures.describe(cause));
            journal.discard();
        }
    }

    @Override
    public boolean holds(long id) {
        return byContent.containsKey(id);
    }

    @Override
    public void drop(long id) {
        Journal journal = byContent.get(id);
        if (journal != null) {
            journal.discard();
        }
    }

    @Override
    public void idle(long id) {
        Journal journal = byContent.get(id);
        if (journal != null) {
            journal.rest(true);
            resting.put(journal, journal.extentCount());
        }
    }

    @Override
    public void close() {
        byContent.values().forEach(journal -> journal.rest(false));
    }
}
