package org.larderfs.internal.journal;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Consumer;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.content.Catalog;
import org.larderfs.internal.tier.Tiers;
import org.larderfs.internal.tracking.Table;
import org.larderfs.internal.tracking.Tracking;
import org.larderfs.internal.util.Failures;
import org.larderfs.internal.util.ReadCounters;
import org.larderfs.internal.volume.Usage;
import org.larderfs.internal.volume.Volume;
import org.larderfs.model.Range;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Knows the journal files of all volumes: restores them, starts or adopts new ones, and drops damaged ones. */
final class JournalStore implements Journal.Keeper {
    static final long ROOM_WAIT_MILLIS = 2000;

    private static final Logger log = LoggerFactory.getLogger(JournalStore.class);
    private static final int RESTING_EXTENTS_MAX = 200_000;
    private static final int RESTING_OVERHEAD_EXTENTS = 64;
    private static final int CREATION_LOCKS = 64;

    /** Something done with a journal that may find it damaged. */
    @FunctionalInterface
    interface Access<T> {
        T apply(Journal journal) throws IOException;
    }

    /** By volume, since one who waits for room in a volume must not hold up the move out of it into another. */
    private record CreationLock(int volumeId, int number) {}

    private final Tracking tracking;
    private final Tiers tiers;
    private final Catalog catalog;
    private final ReadCounters counters;
    private final Consumer<Journal> beforeEviction;
    private final Map<Long, List<Journal>> byContent = new ConcurrentHashMap<>();
    private final Map<ObjectDirectory, Journal> byDirectory = new ConcurrentHashMap<>();
    private final Map<CreationLock, Object> creationLocks = new ConcurrentHashMap<>();

    /** Closed journals that keep their extents in memory, for programs that open a file again and again. */
    private final Cache<Journal, Integer> resting = Caffeine.newBuilder()
            .executor(Runnable::run)
            .maximumWeight(RESTING_EXTENTS_MAX)
            .weigher((Journal journal, Integer extents) -> extents + RESTING_OVERHEAD_EXTENTS)
            .evictionListener(
                    (journal, extents, cause) -> Objects.requireNonNull(journal).rest(false))
            .build();

    JournalStore(
            Tracking tracking, Tiers tiers, Catalog catalog, ReadCounters counters, Consumer<Journal> beforeEviction) {
        this.tracking = tracking;
        this.tiers = tiers;
        this.catalog = catalog;
        this.counters = counters;
        this.beforeEviction = beforeEviction;
    }

    /** Restores the journals that have records, and deletes those of ours that have none. */
    void restore() throws IOException {
        tracking.scan(
                Table.JOURNALS, (key, value) -> Journal.restore(tracking, this, JournalKey.read(key), value, tiers));
        for (Journal journal : byDirectory.values()) {
            if (journal.volume().isWritable() && !journal.isIntact()) {
                // Opening a journal brings its file and its records in line.
                use(journal, List.of(), torn -> torn.gaps(new Range(0, 0)));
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

    List<Journal> replicasOf(Long contentId) {
        return byContent.getOrDefault(contentId, List.of());
    }

    @Nullable
    Journal replicaIn(Long contentId, @Nullable Volume volume) {
        for (Journal journal : replicasOf(contentId)) {
            if (journal.volume() == volume) {
                return journal;
            }
        }
        return null;
    }

    LongStream contentIds() {
        return byContent.keySet().stream().mapToLong(Long::longValue);
    }

    /** Returns {@code ifDamaged}, and drops the journal, if the access fails. */
    <T> T use(Journal journal, T ifDamaged, Access<T> access) {
        try {
            return access.apply(journal);
        } catch (IOException e) {
            counters.damaged();
            log.warn("The journal {} was dropped: {}", journal.directory().journal(), Failures.describe(e));
            journal.discard();
            return ifDamaged;
        }
    }

    /**
     * The content's journal in the directory's volume. If there is none, it adopts JCache's or starts an empty one. Null
     * if that fails.
     *
     * @param usage that of the replica which a new journal replaces, if there is one
     */
    @Nullable
    Journal establish(CachedVersion content, ObjectDirectory directory, @Nullable Usage usage) {
        CreationLock name = new CreationLock(
                directory.volume().id(), Math.floorMod(directory.name().hashCode(), CREATION_LOCKS));
        synchronized (creationLocks.computeIfAbsent(name, key -> new Object())) {
            Journal present = replicaIn(content.id(), directory.volume());
            if (present != null) {
                return present;
            }
            Journal otherVersion = byDirectory.get(directory);
            if (otherVersion != null) {
                otherVersion.discard();
            }
            try {
                Adoption.Contents found = directory.hasForeignJournal()
                        ? readForeign(content, directory)
                        : new Adoption.Contents(new Extents(content.id()), JournalFormat.HEADER_BYTES);
                return found == null ? null : start(content, directory, found, usage);
            } catch (IOException e) {
                log.debug("No journal at {}: {}", directory.path(), Failures.describe(e));
                return null;
            }
        }
    }

    private static Adoption.@Nullable Contents readForeign(CachedVersion content, ObjectDirectory directory)
            throws IOException {
        try (JournalFile file = new JournalFile(directory.journal(), false)) {
            return JournalFormat.isJournal(file::read)
                    ? Adoption.read(file, content.id(), content.originRef().attributes())
                    : null;
        }
    }

    private @Nullable Journal start(
            CachedVersion content, ObjectDirectory directory, Adoption.Contents found, @Nullable Usage usage)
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
        return Journal.start(tracking, this, content.id(), directory, found, usage);
    }

    /** Closes the files of a content that nobody uses. */
    void rest(long contentId) {
        for (Journal journal : replicasOf(contentId)) {
            resting.put(journal, journal.rest(true));
        }
    }

    void closeFiles() {
        byDirectory.values().forEach(journal -> journal.rest(false));
    }

    @Override
    public void added(Journal journal) {
        byDirectory.put(journal.directory(), journal);
        byContent.merge(
                journal.contentId(),
                List.of(journal),
                (some, more) -> Stream.concat(some.stream(), more.stream()).toList());
    }

    @Override
    public void evicting(Journal journal) {
        beforeEviction.accept(journal);
    }

    @Override
    public void removed(Journal journal) {
        byDirectory.remove(journal.directory(), journal);
        byContent.computeIfPresent(journal.contentId(), (id, replicas) -> {
            List<Journal> others =
                    replicas.stream().filter(other -> other != journal).toList();
            return others.isEmpty() ? null : others;
        });
        resting.invalidate(journal);
        catalog.emptied(journal.contentId());
    }
}
