package org.larderfs.internal.overlay;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import java.io.IOException;
import java.util.Arrays;
import java.util.Optional;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.tracking.Batch;
import org.larderfs.internal.tracking.Decoder;
import org.larderfs.internal.tracking.Encoder;
import org.larderfs.internal.tracking.Table;
import org.larderfs.internal.tracking.Tracking;
import org.larderfs.internal.util.Hashes;
import org.larderfs.internal.util.Names;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.larderfs.model.Version;

/**
 * The mtimes and modes that an origin does not store. A file's apply only to the version that they were set on, so
 * another writer's version shows its own. A directory's mtime, which our uploads move at the origin, applies until the
 * origin shows a later one than our last change can explain.
 */
public final class LocalAttributes implements PathRecords {
    private static final byte[] IN_USE_KEY = Table.META.key("local-attributes");
    private static final int MEMORY_ENTRIES_MAX = 30_000;
    private static final int KEY_LEVELS_MAX = 100;

    /** Allows for coarse clocks, and for some difference between the origin's and ours. */
    private static final long CLOCK_SLACK_NANOS = TimeUnit.SECONDS.toNanos(2);

    /** For directories: {@code changedNanos} is when we last changed it, {@code chosen} that a program set the mtime. */
    private record LocalValues(String versionTag, long mtimeNanos, int mode, long changedNanos, boolean chosen) {
        boolean isOvertakenBy(Attributes directory) {
            return directory.mtimeNanos() > changedNanos + CLOCK_SLACK_NANOS;
        }
    }

    private final Tracking tracking;
    private final Clock clock;
    private final Cache<ObjectPath, Optional<LocalValues>> memory = Caffeine.newBuilder()
            .executor(Runnable::run)
            .maximumSize(MEMORY_ENTRIES_MAX)
            .build();
    private volatile boolean inUse;

    public LocalAttributes(Tracking tracking, Clock clock) {
        this.clock = clock;
        this.tracking = tracking;
        this.inUse = tracking.get(IN_USE_KEY) != null;
    }

    /** The origin's attributes as programs should see them. */
    Attributes shown(ObjectPath path, Attributes origin) {
        LocalValues entry = find(path);
        if (entry == null || !entry.versionTag().equals(origin.version().tag())) {
            return origin;
        }
        boolean directory = origin.kind() == Kind.DIRECTORY;
        return new Attributes(
                origin.kind(),
                origin.sizeBytes(),
                directory && entry.isOvertakenBy(origin) ? origin.mtimeNanos() : entry.mtimeNanos(),
                directory && origin.mode() != Attributes.NO_MODE ? origin.mode() : entry.mode(),
                origin.version(),
                origin.linkTarget());
    }

    boolean has(ObjectPath path) {
        return find(path) != null;
    }

    /** Has this version show this mtime and mode. Nothing is kept if the origin says the same. */
    synchronized void set(ObjectPath path, Attributes origin, long mtimeNanos, int mode) {
        boolean same = origin.mtimeNanos() == mtimeNanos && origin.mode() == mode;
        store(path, same ? null : new LocalValues(origin.version().tag(), mtimeNanos, mode, clock.epochNanos(), false));
    }

    /** For what an origin gives no time. */
    long timeOfNew(Attributes made) {
        return made.mtimeNanos() == 0 ? clock.epochNanos() : made.mtimeNanos();
    }

    /** A program has set this directory's mtime, which uploads into it must put back. */
    void chooseTime(ObjectPath directory, long mtimeNanos) {
        holdTime(directory, mtimeNanos, true);
    }

    boolean hasChosenTime(ObjectPath directory, Attributes origin) {
        LocalValues entry = find(directory);
        return entry != null && entry.chosen() && !entry.isOvertakenBy(origin);
    }

    /** A name in this directory has come or gone. */
    void touchDirectory(ObjectPath directory) {
        holdTime(directory, clock.epochNanos(), false);
    }

    /** The origin is about to catch up with a change in this directory, which must not move its mtime again. */
    synchronized void beforeTransfer(ObjectPath directory, @Nullable Attributes origin) {
        if (origin != null) {
            holdTime(directory, shown(directory, origin).mtimeNanos(), hasChosenTime(directory, origin));
        }
    }

    synchronized void afterTransfer(ObjectPath directory) {
        LocalValues entry = find(directory);
        if (entry != null) {
            holdTime(directory, entry.mtimeNanos(), entry.chosen());
        }
    }

    private synchronized void holdTime(ObjectPath directory, long mtimeNanos, boolean chosen) {
        LocalValues before = find(directory);
        int mode = before == null ? Attributes.NO_MODE : before.mode();
        store(directory, new LocalValues(Version.NONE.tag(), mtimeNanos, mode, clock.epochNanos(), chosen));
    }

    @Override
    public synchronized void remove(ObjectPath path) {
        store(path, null);
    }

    @Override
    public void move(ObjectPath from, ObjectPath to, Kind kind) throws IOException {
        if (kind == Kind.DIRECTORY && inUse) {
            moveTree(from, to);
        } else if (has(from)) {
            store(to, find(from));
            store(from, null);
        }
    }

    private void moveTree(ObjectPath from, ObjectPath to) throws IOException {
        tracking.sync();
        tracking.scan(prefix(from).toBytes(), (key, record) -> {
            LocalValues entry = read(record);
            ObjectPath path = record.getPath();
            if (path.isWithin(from)) {
                store(path.moved(from, to), entry);
                store(path, null);
            }
        });
    }

    private @Nullable LocalValues find(ObjectPath path) {
        return !inUse
                ? null
                : memory.get(
                                path,
                                missing -> Optional.ofNullable(tracking.get(key(path)))
                                        .map(LocalAttributes::read))
                        .orElse(null);
    }

    private void store(ObjectPath path, @Nullable LocalValues entry) {
        if (entry == null && !has(path)) {
            return;
        }
        Batch batch = inUse ? new Batch() : new Batch().put(IN_USE_KEY, new Encoder());
        memory.asMap().compute(path, (same, before) -> {
            tracking.stage(
                    entry == null
                            ? batch.delete(key(path))
                            : batch.put(
                                    key(path),
                                    new Encoder()
                                            .putText(entry.versionTag())
                                            .putLong(entry.mtimeNanos())
                                            .putInt(entry.mode())
                                            .putLong(entry.changedNanos())
                                            .putFlag(entry.chosen())
                                            .putText(path.text())));
            return Optional.ofNullable(entry);
        });
        inUse = true;
    }

    private static LocalValues read(Decoder record) {
        return new LocalValues(record.getText(), record.getLong(), record.getInt(), record.getLong(), record.getFlag());
    }

    /** A hash of each name in turn, so that a tree's records share a prefix. */
    private static Encoder prefix(ObjectPath path) {
        Encoder key = Table.LOCAL_ATTRIBUTES.key();
        if (!path.isRoot()) {
            Arrays.stream(path.text().split("/")).limit(KEY_LEVELS_MAX).forEach(name -> key.putInt(name.hashCode()));
        }
        return key;
    }

    private static byte[] key(ObjectPath path) {
        return prefix(path)
                .putBytes(Arrays.copyOf(Hashes.sha256(Names.toBytes(path.text())), 16))
                .toBytes();
    }
}
