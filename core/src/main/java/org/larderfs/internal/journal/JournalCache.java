package org.larderfs.internal.journal;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.LongStream;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.content.Catalog;
import org.larderfs.internal.origin.Origin;
import org.larderfs.internal.tier.Copier;
import org.larderfs.internal.tier.Oracle;
import org.larderfs.internal.tier.TierWalk;
import org.larderfs.internal.tier.Tiers;
import org.larderfs.internal.tracking.Tracking;
import org.larderfs.internal.util.Failures;
import org.larderfs.internal.util.ReadCounters;
import org.larderfs.internal.volume.SlotFile;
import org.larderfs.internal.volume.Space;
import org.larderfs.internal.volume.Usage;
import org.larderfs.internal.volume.Volume;
import org.larderfs.model.Range;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The journals of all contents, in tiers. Nothing here fails a read: trouble with a journal is a miss.
 *
 * <p>Each tier has a journal file of its own for a content, a replica, and they need not hold the same ranges. The
 * oracle's answers apply to one range at a time: a replica that lacks it fails the read, and then gets a copy of it. A
 * replica is evicted whole, once a lower tier has been given what it lacks.
 */
public final class JournalCache implements Catalog.Holder, AutoCloseable {
    private static final Logger log = LoggerFactory.getLogger(JournalCache.class);

    private record RangeCopy(JournalCache cache, long contentId, Range range, List<Volume> targets)
            implements Copier.Copy {
        @Override
        public void make() {
            cache.copy(contentId, range, targets);
        }
    }

    private final Tiers tiers;
    private final Catalog catalog;
    private final Origin origin;
    private final JournalStore store;

    public JournalCache(Tracking tracking, Tiers tiers, Catalog catalog, Origin origin, ReadCounters counters) {
        this.tiers = tiers;
        this.catalog = catalog;
        this.origin = origin;
        this.store = new JournalStore(tracking, tiers, catalog, counters, this::moveDown);
    }

    public void restore() throws IOException {
        store.restore();
    }

    /** Reads a range to the buffer's position, which does not move. Returns false unless all of it is there. */
    public boolean read(CachedVersion content, long offset, ByteBuffer into, int length) {
        List<Journal> replicas = store.replicasOf(content.id());
        if (replicas.isEmpty()) {
            return false;
        }
        Range range = new Range(offset, length);
        if (tiers.isPlain() && replicas.size() == 1) {
            return read(replicas.get(0), range, into);
        }
        TierWalk walk = TierWalk.over(
                consult(content), verdict -> read(store.replicaIn(content.id(), verdict.volume()), range, into));
        boolean served = walk.provider() != null || gather(readable(content), range, into);
        if (served) {
            requestCopy(content, range, walk.volumesToWrite());
        }
        return served;
    }

    private boolean read(@Nullable Journal journal, Range range, ByteBuffer into) {
        return journal != null && store.use(journal, false, open -> open.read(range, into));
    }

    /** Takes from each replica in turn what those before it lack. Returns whether that was all of the range. */
    private boolean gather(List<Journal> replicas, Range range, ByteBuffer into) {
        if (replicas.isEmpty() || !gaps(replicas, range).isEmpty()) {
            return false;
        }
        List<Range> gaps = new ArrayList<>(gaps(replicas.subList(0, 1), range));
        gaps.add(new Range(range.end(), 0));
        long from = range.offset();
        for (Range gap : gaps) {
            Range held = Range.between(from, gap.offset());
            if ((held.length() > 0 && !read(replicas.get(0), held, placeOf(held, range, into)))
                    || (gap.length() > 0
                            && !gather(replicas.subList(1, replicas.size()), gap, placeOf(gap, range, into)))) {
                return false;
            }
            from = gap.end();
        }
        return true;
    }

    private static ByteBuffer placeOf(Range part, Range whole, ByteBuffer into) {
        return into.slice(into.position() + (int) (part.offset() - whole.offset()), (int) part.length());
    }

    /** Notes that a content's journal has served a reader. {@code reuse}: one who had not just filled it. */
    public void touch(CachedVersion content, boolean reuse) {
        for (Journal journal : store.replicasOf(content.id())) {
            journal.touch(reuse);
        }
    }

    /** The parts of a range that {@link #read} cannot serve, ascending. */
    public List<Range> gaps(CachedVersion content, Range range) {
        return gaps(readable(content), range);
    }

    private List<Range> gaps(List<Journal> replicas, Range range) {
        List<Range> gaps = List.of(range);
        for (Journal journal : replicas) {
            List<Range> left = new ArrayList<>();
            gaps.forEach(gap -> left.addAll(store.use(journal, List.of(gap), open -> open.gaps(gap))));
            gaps = left;
        }
        return gaps;
    }

    /** The replicas that the oracle lets a reader try, in its order. */
    private List<Journal> readable(CachedVersion content) {
        List<Journal> replicas = store.replicasOf(content.id());
        if (replicas.isEmpty() || (tiers.isPlain() && replicas.size() == 1)) {
            return replicas;
        }
        List<Journal> readable = new ArrayList<>();
        TierWalk.over(consult(content), verdict -> {
            Journal journal = store.replicaIn(content.id(), verdict.volume());
            if (journal != null) {
                readable.add(journal);
            }
            return false;
        });
        return readable;
    }

    /** What a content's journal holds in any tier. No ranges overlap. */
    public List<Range> ranges(CachedVersion content) {
        List<Journal> replicas = store.replicasOf(content.id());
        List<Range> ranges = new ArrayList<>();
        for (int i = 0; i < replicas.size(); i++) {
            for (Range range : rangesIn(replicas.get(i))) {
                ranges.addAll(gaps(replicas.subList(0, i), range));
            }
        }
        return ranges;
    }

    /** What each volume has of a content's journal. */
    public Map<Volume, List<Range>> rangesByVolume(CachedVersion content) {
        Map<Volume, List<Range>> byVolume = new LinkedHashMap<>();
        store.replicasOf(content.id()).forEach(journal -> byVolume.put(journal.volume(), rangesIn(journal)));
        return byVolume;
    }

    private List<Range> rangesIn(Journal journal) {
        return store.use(journal, List.of(), Journal::ranges);
    }

    /** Checks a content's journal and returns the bytes in its replicas, or -1 if one was damaged and has been dropped. */
    public long verify(CachedVersion content) {
        long[] bytes = store.replicasOf(content.id()).stream()
                .mapToLong(journal -> store.use(journal, -1L, Journal::verify))
                .toArray();
        return LongStream.of(bytes).anyMatch(count -> count < 0)
                ? -1
                : LongStream.of(bytes).sum();
    }

    /** The contents that have a journal: a live view. */
    public LongStream contentIds() {
        return store.contentIds();
    }

    /** Keeps validated bytes, from the buffer's position to its limit, if there is room. Further tiers get them later. */
    public void append(CachedVersion content, long offset, ByteBuffer data) {
        List<Volume> places = placesFor(content);
        for (int i = 0; i < places.size(); i++) {
            if (append(content, places.get(i), offset, data, null)) {
                touch(content, false);
                requestCopy(content, new Range(offset, data.remaining()), places.subList(i + 1, places.size()));
                return;
            }
        }
    }

    /** Returns whether the volume has the bytes afterwards. */
    private boolean append(CachedVersion content, Volume volume, long offset, ByteBuffer data, @Nullable Usage usage) {
        Range range = new Range(offset, data.remaining());
        Space space = volume.space();
        // The second try is for a journal that was itself evicted to make the room.
        for (int tries = 0; tries < 2 && volume.isWritable(); tries++) {
            Journal journal = replicaFor(content, volume, usage);
            if (journal == null) {
                return false;
            }
            int records = gaps(List.of(journal), range).size();
            long reserved = SlotFile.pages(range.length() + (long) records * JournalFormat.RECORD_HEADER_BYTES);
            if (records == 0 || !space.reserve(reserved, JournalStore.ROOM_WAIT_MILLIS)) {
                return records == 0;
            }
            long used = 0;
            try {
                used = store.use(journal, 0L, open -> open.append(offset, data, reserved));
            } finally {
                space.release(reserved - used);
            }
            if (store.replicaIn(content.id(), volume) == journal) {
                return gaps(List.of(journal), range).isEmpty();
            }
        }
        return false;
    }

    private @Nullable Journal replicaFor(CachedVersion content, Volume volume, @Nullable Usage usage) {
        Journal present = store.replicaIn(content.id(), volume);
        String name = present == null ? directoryName(content) : null;
        return name == null ? present : store.establish(content, new ObjectDirectory(volume, name), usage);
    }

    private void requestCopy(CachedVersion content, Range range, List<Volume> targets) {
        if (!targets.isEmpty()) {
            tiers.copier().request(new RangeCopy(this, content.id(), range, List.copyOf(targets)));
        }
    }

    private void copy(long contentId, Range range, List<Volume> targets) {
        try (CachedVersion content = catalog.reopen(contentId)) {
            ByteBuffer data = ByteBuffer.allocate((int) range.length());
            if (content != null && gather(store.replicasOf(contentId), range, data)) {
                targets.forEach(target -> append(content, target, range.offset(), data, null));
            }
        }
    }

    /** Gives the ranges that no lower tier has to the first lower one that the oracle lets take them. */
    private void moveDown(Journal journal) {
        if (tiers.isLowest(journal.volume())) {
            return;
        }
        try (CachedVersion content = catalog.reopen(journal.contentId())) {
            if (content == null) {
                return;
            }
            List<Volume> targets = new ArrayList<>(placesFor(content));
            targets.removeIf(volume -> !volume.isBelow(journal.volume()));
            for (Range range : targets.isEmpty() ? List.<Range>of() : rangesIn(journal)) {
                List<Journal> below = store.replicasOf(content.id()).stream()
                        .filter(other -> other.volume().isBelow(journal.volume()))
                        .toList();
                ByteBuffer data = gaps(below, range).isEmpty() ? null : ByteBuffer.allocate((int) range.length());
                if (data != null
                        && !(read(journal, range, data) && offer(content, targets, range, data, journal.usage()))) {
                    return;
                }
            }
        }
    }

    /** A volume that refuses is taken off the list, so that nobody waits for its room again. */
    private boolean offer(CachedVersion content, List<Volume> targets, Range range, ByteBuffer data, Usage usage) {
        while (!targets.isEmpty() && !append(content, targets.get(0), range.offset(), data, usage)) {
            targets.remove(0);
        }
        return !targets.isEmpty();
    }

    /** Takes over the journals that JCache wrote for this object, if volumes have any. Returns whether one did. */
    public boolean adopt(CachedVersion content) {
        String name = holds(content.id()) ? null : directoryName(content);
        if (name == null) {
            return false;
        }
        for (Volume volume : tiers.volumes()) {
            ObjectDirectory directory = new ObjectDirectory(volume, name);
            if (volume.isWritable() && directory.hasForeignJournal()) {
                store.establish(content, directory, null);
            }
        }
        return holds(content.id());
    }

    /** The volumes that should get a range which none has. */
    private List<Volume> placesFor(CachedVersion content) {
        return TierWalk.asForAMiss(consult(content));
    }

    private List<Oracle.Verdict> consult(CachedVersion content) {
        List<Journal> replicas = store.replicasOf(content.id());
        String name = replicas.isEmpty()
                ? directoryName(content)
                : replicas.get(0).directory().name();
        return name == null
                ? List.of()
                : tiers.consult(
                        new Oracle.Subject(content.originRef().path(), content.sizeBytes(), name.hashCode()),
                        volume -> store.replicaIn(content.id(), volume) != null);
    }

    private @Nullable String directoryName(CachedVersion content) {
        try {
            return ObjectDirectory.nameFor(origin.url(content.originRef().path()));
        } catch (IOException e) {
            log.debug("No journal for {}: {}", content.originRef().path(), Failures.describe(e));
            return null;
        }
    }

    @Override
    public boolean holds(long id) {
        return !store.replicasOf(id).isEmpty();
    }

    @Override
    public void drop(long id) {
        store.replicasOf(id).forEach(Journal::discard);
    }

    @Override
    public void idle(long id) {
        store.rest(id);
    }

    @Override
    public void close() {
        store.closeFiles();
    }
}
