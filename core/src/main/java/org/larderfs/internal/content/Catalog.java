package org.larderfs.internal.content;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.io.IOException;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ThreadLocalRandom;
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.AppendOnly;
import org.larderfs.internal.task.Pools;
import org.larderfs.internal.tracking.Batch;
import org.larderfs.internal.tracking.Decoder;
import org.larderfs.internal.tracking.Encoder;
import org.larderfs.internal.tracking.Table;
import org.larderfs.internal.tracking.Tracking;
import org.larderfs.internal.util.Failures;
import org.larderfs.internal.util.Hashes;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Version;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Gives each version of an object that has cached data an id, and forgets it when the data is gone. Opening a new
 * version retires the others: their data goes when their last user has gone, unless they are kept.
 *
 * <p>The lock covers records and counts only. Holders drop data outside it.
 */
public final class Catalog {
    /** A cache that keeps data by content id. */
    public interface Holder {
        /** Takes no lock. */
        boolean holds(long id);

        /** Drops the content's clean data. */
        void drop(long id);

        /** The content's last user has gone. */
        default void idle(long id) {}

        /** Nothing of the content is left, and its id is given up. Called under the catalog's lock. */
        default void forgotten(long id) {}
    }

    /** One cached version of a path. */
    public record KnownVersion(long id, Attributes attributes) {}

    private static final Logger log = LoggerFactory.getLogger(Catalog.class);
    private static final int RECENT_MAX = 1 << 13;
    private static final long SMALL_STORE_BYTES = 16 << 20;

    private final Tracking tracking;
    private final List<Holder> holders = new ArrayList<>();
    private final Map<Long, CachedVersion> inUse = new ConcurrentHashMap<>();
    private final Map<Long, Integer> kept = new ConcurrentHashMap<>();

    /** The versions of the paths last opened. Reading their record would be half of an open's work. */
    @GuardedBy("this")
    private final Map<ObjectPath, List<KnownVersion>> recent = new LinkedHashMap<>(16, 0.75f, true);

    /** Consecutive, so that records lie together; from a random start, so that a crash cannot make one repeat. */
    @GuardedBy("this")
    private long nextId = ThreadLocalRandom.current().nextLong(1, Long.MAX_VALUE / 2);

    private volatile BiConsumer<List<KnownVersion>, CachedVersion> newVersionListener = (others, next) -> {};

    public Catalog(Tracking tracking) {
        this.tracking = tracking;
    }

    /** Called while the cache is being put together. */
    public void register(Holder holder) {
        holders.add(holder);
    }

    /** Sets who hears, outside the lock, of a version that is new to the cache, before its path's others are retired. */
    public void onNewVersion(BiConsumer<List<KnownVersion>, CachedVersion> listener) {
        newVersionListener = listener;
    }

    /**
     * Forgets the contents that a crash or a lost volume left without data. Called once the holders have been restored.
     * Nothing depends on it, so a large cache does not wait for it.
     */
    public void forgetEmptied() {
        if (tracking.sizeBytes() < SMALL_STORE_BYTES) {
            scanForEmptied();
        } else {
            Pools.thread("catalog", this::scanForEmptied).start();
        }
    }

    /** Ends early if the tracking data is closed. */
    private void scanForEmptied() {
        try {
            tracking.scan(Table.CONTENTS, (key, value) -> {
                long id = key.getLong();
                if (!isHeld(id)) {
                    emptied(id);
                }
            });
        } catch (IOException e) {
            log.debug("The search for contents without data has stopped: {}", Failures.describe(e));
        }
    }

    private boolean isHeld(long id) {
        for (Holder holder : holders) {
            if (holder.holds(id)) {
                return true;
            }
        }
        return false;
    }

    /** Takes the current version of a file into use, and retires its other versions. */
    public CachedVersion open(ObjectPath path, Attributes attributes) {
        List<KnownVersion> versions;
        CachedVersion content;
        synchronized (this) {
            versions = recent.computeIfAbsent(path, this::versionsOf);
            if (recent.size() > RECENT_MAX) {
                recent.remove(recent.keySet().iterator().next());
            }
            KnownVersion match = null;
            for (KnownVersion entry : versions) {
                match = entry.attributes().sameContent(attributes) ? entry : match;
            }
            long id = match != null ? match.id() : newId();
            if (match == null) {
                tracking.apply(link(new Batch(), id, new OriginRef(path, attributes)));
            }
            content = use(id, new OriginRef(path, attributes));
            content.retired = false;
        }
        if (!versions.isEmpty() && versions.stream().noneMatch(other -> other.id() == content.id())) {
            newVersionListener.accept(versions, content);
        }
        for (KnownVersion other : versions) {
            if (other.id() != content.id()) {
                retire(other.id());
            }
        }
        return content;
    }

    /** Takes a content into use by its id, current or not. Null if it has been forgotten. */
    public synchronized @Nullable CachedVersion reopen(long id) {
        OriginRef ref = originRefOf(id);
        return ref == null ? null : use(id, ref);
    }

    /** Takes a new id into use. It has no record before {@link #relabel}. */
    public synchronized CachedVersion openNew(long id, OriginRef ref) {
        return use(id, ref);
    }

    /**
     * We have put other bytes at this path. A coarse clock can give them the version of what they replaced, so whatever
     * is cached under that version gets one that nothing matches.
     */
    public synchronized void disown(ObjectPath path, Attributes now) {
        for (KnownVersion entry : versionsOf(path)) {
            if (entry.attributes().matches(now)) {
                OriginRef ref = new OriginRef(
                        path, entry.attributes().withVersion(new Version(AppendOnly.SUPERSEDED + entry.id(), false)));
                tracking.stage(link(new Batch(), entry.id(), ref));
                CachedVersion content = inUse.get(entry.id());
                if (content != null) {
                    content.relabel(ref);
                }
            }
        }
    }

    public List<KnownVersion> versionsOf(ObjectPath path) {
        return versions(Table.VERSIONS.key(path));
    }

    /** Whether any byte of this version is cached. */
    public boolean hasData(ObjectPath path, Attributes version) {
        return versionsOf(path).stream()
                .filter(known -> known.attributes().sameContent(version))
                .anyMatch(known -> isHeld(known.id()));
    }

    public @Nullable OriginRef originRefOf(long id) {
        Decoder record = tracking.get(Table.CONTENTS.key(id));
        if (record != null) {
            ObjectPath path = record.getPath();
            for (KnownVersion entry : versionsOf(path)) {
                if (entry.id() == id) {
                    return new OriginRef(path, entry.attributes());
                }
            }
        }
        return null;
    }

    /** Unlike the id, this is the same for data that is evicted and fetched again. Takes no lock. */
    public long pathHashOf(long id) {
        CachedVersion content = inUse.get(id);
        Decoder record = content == null ? tracking.get(Table.CONTENTS.key(id)) : null;
        String path = content != null ? content.originRef().path().text() : record != null ? record.getText() : "";
        return path.chars().asLongStream().reduce(path.isEmpty() ? id : 0, Hashes::mix);
    }

    /** The paths at and below a directory that have cached versions. It reads the record of every cached version. */
    public Set<ObjectPath> pathsWithin(ObjectPath tree) throws IOException {
        Set<ObjectPath> paths = new LinkedHashSet<>();
        tracking.sync();
        tracking.scan(Table.CONTENTS, (key, value) -> {
            ObjectPath path = value.getPath();
            if (path.isWithin(tree)) {
                paths.add(path);
            }
        });
        return paths;
    }

    public synchronized long newId() {
        return nextId++;
    }

    /**
     * Says that the data with this id is now that version of that path: after a rename, or an upload. The caller's own
     * changes reach the disk in the same transaction. The reference that the id had before is given up.
     */
    public void relabel(long id, OriginRef ref, Batch together) {
        List<KnownVersion> displaced;
        synchronized (this) {
            OriginRef before = originRefOf(id);
            if (before != null && !before.path().equals(ref.path())) {
                unlink(together, id, before.path());
            }
            displaced = versionsOf(ref.path());
            tracking.stage(link(together, id, ref));
            CachedVersion content = inUse.get(id);
            if (content != null) {
                content.relabel(ref);
                content.retired = false;
            }
        }
        displaced.stream().filter(entry -> entry.id() != id).forEach(entry -> retire(entry.id()));
    }

    /** Drops a content's data as soon as nobody uses it, unless it is kept. */
    public void retire(long id) {
        synchronized (this) {
            if (isKept(id)) {
                return;
            }
            CachedVersion content = inUse.get(id);
            if (content != null) {
                content.retired = true;
                return;
            }
        }
        drop(id);
    }

    /** Retires every version of a path that the origin no longer has. */
    public void retireAll(ObjectPath path) {
        versionsOf(path).forEach(entry -> retire(entry.id()));
    }

    /** Drops a content's clean data now, in use or not. */
    public void drop(long id) {
        holders.forEach(holder -> holder.drop(id));
        emptied(id);
    }

    /** Spares a content from eviction, expiry and retirement until a matching {@link #letGo}. Not stored. */
    public void keep(long id) {
        kept.merge(id, 1, Integer::sum);
    }

    public void letGo(long id) {
        kept.computeIfPresent(id, (key, count) -> count == 1 ? null : count - 1);
    }

    public boolean isKept(long id) {
        return !kept.isEmpty() && kept.containsKey(id);
    }

    /** A holder has lost the last that it had of a content. */
    public synchronized void emptied(long id) {
        if (inUse.containsKey(id) || isKept(id) || isHeld(id)) {
            return;
        }
        Decoder record = tracking.get(Table.CONTENTS.key(id));
        if (record != null) {
            tracking.apply(unlink(new Batch(), id, record.getPath()).delete(Table.CONTENTS.key(id)));
            holders.forEach(holder -> holder.forgotten(id));
        }
    }

    synchronized void retain(CachedVersion content) {
        content.users++;
    }

    void release(CachedVersion content) {
        boolean retired;
        synchronized (this) {
            if (--content.users > 0) {
                return;
            }
            inUse.remove(content.id());
            retired = content.retired && !isKept(content.id());
        }
        holders.forEach(holder -> holder.idle(content.id()));
        if (retired) {
            drop(content.id());
        } else {
            emptied(content.id());
        }
    }

    @GuardedBy("this")
    private CachedVersion use(long id, OriginRef ref) {
        CachedVersion content = inUse.computeIfAbsent(id, key -> new CachedVersion(this, id, ref));
        content.users++;
        return content;
    }

    @GuardedBy("this")
    private Batch link(Batch batch, long id, OriginRef ref) {
        recent.remove(ref.path());
        byte[] key = Table.VERSIONS.key(ref.path());
        Encoder record = others(versions(key), id).putLong(id).putAttributes(ref.attributes());
        return batch.put(key, record)
                .put(Table.CONTENTS.key(id), new Encoder().putText(ref.path().text()));
    }

    @GuardedBy("this")
    private Batch unlink(Batch batch, long id, ObjectPath path) {
        recent.remove(path);
        byte[] key = Table.VERSIONS.key(path);
        List<KnownVersion> versions = versions(key);
        return versions.stream().allMatch(entry -> entry.id() == id)
                ? batch.delete(key)
                : batch.put(key, others(versions, id));
    }

    private static Encoder others(List<KnownVersion> versions, long id) {
        Encoder record = new Encoder();
        versions.stream()
                .filter(entry -> entry.id() != id)
                .forEach(entry -> record.putLong(entry.id()).putAttributes(entry.attributes()));
        return record;
    }

    private List<KnownVersion> versions(byte[] key) {
        List<KnownVersion> versions = new ArrayList<>(1);
        Decoder record = tracking.get(key);
        while (record != null && record.hasMore()) {
            versions.add(new KnownVersion(record.getLong(), record.getAttributes()));
        }
        return versions;
    }
}
