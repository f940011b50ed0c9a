package org.larderfs.internal.profile;

import java.io.IOException;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.content.Catalog;
import org.larderfs.internal.content.OriginRef;
import org.larderfs.internal.fetch.OrderedRangeSet;
import org.larderfs.internal.read.ReadListener;
import org.larderfs.internal.task.Loop;
import org.larderfs.internal.tracking.Decoder;
import org.larderfs.internal.tracking.Encoder;
import org.larderfs.internal.tracking.Table;
import org.larderfs.internal.tracking.Tracking;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.FileRanges;
import org.larderfs.model.Range;

/**
 * Notes what readers have asked for, which neither the journal nor the blocks tell: they also hold what was fetched
 * ahead, and blocks have no order. A content's log lasts as long as any of its data, and is in memory only while it is
 * being read.
 */
public final class ReadLog implements ReadListener, Catalog.Holder, AutoCloseable {
    private static final long STEP_MILLIS = 1000;

    /** Beyond these the smallest gaps are filled, so that a log says too much rather than too little. */
    private static final int SPANS_MAX = 1 << 17;

    private static final int SPANS_IN_MEMORY_MAX = 1 << 19;

    /** A record is written whole, so a long one is written, and leaves memory, less often. */
    private static final int SPANS_PER_STEP = 4096;

    /** Guarded by its monitor. */
    private static final class FileLog {
        final OrderedRangeSet spans = new OrderedRangeSet();
        boolean loaded;
        boolean gone;
        boolean unsaved;
        long firstReadMicros;
        int stepsUnsaved;
        int stepsUnused;
    }

    private record LoggedFile(long firstReadMicros, FileRanges file) {}

    private final Tracking tracking;
    private final Catalog catalog;
    private final Map<Long, FileLog> logs = new ConcurrentHashMap<>();
    private final Loop loop = new Loop("read-log", this::step);

    public ReadLog(Tracking tracking, Catalog catalog) {
        this.tracking = tracking;
        this.catalog = catalog;
        loop.start();
    }

    @Override
    public void read(CachedVersion content, long offset, long length) {
        while (length > 0) {
            FileLog log = logs.computeIfAbsent(content.id(), id -> new FileLog());
            synchronized (log) {
                if (log.gone) {
                    continue;
                }
                if (!log.loaded) {
                    load(content.id(), log);
                }
                log.stepsUnused = 0;
                log.unsaved |= log.spans.add(offset, offset + length);
                if (log.spans.count() > SPANS_MAX) {
                    log.spans.coarsen();
                }
                return;
            }
        }
    }

    private void load(long id, FileLog log) {
        Decoder record = tracking.get(Table.READS.key(id));
        log.firstReadMicros =
                record == null ? ChronoUnit.MICROS.between(Instant.EPOCH, Instant.now()) : record.getLong();
        if (record != null) {
            rangesIn(record).forEach(range -> log.spans.add(range.offset(), range.end()));
        }
        log.loaded = true;
    }

    private static List<Range> rangesIn(Decoder record) {
        List<Range> ranges = new ArrayList<>();
        while (record.hasMore()) {
            ranges.add(new Range(record.getLong(), record.getLong()));
        }
        return ranges;
    }

    /** What has been read at and below some paths, in the order of first reading. */
    public List<FileRanges> profile(List<ObjectPath> trees) throws IOException {
        saveAll();
        tracking.sync();
        Set<ObjectPath> wanted = Set.copyOf(trees);
        List<LoggedFile> found = new ArrayList<>();
        tracking.scan(Table.READS, (key, value) -> {
            OriginRef label = catalog.originRefOf(key.getLong());
            if (label != null && isWithin(label.path(), wanted)) {
                found.add(new LoggedFile(
                        value.getLong(), new FileRanges(label.path().text(), rangesIn(value))));
            }
        });
        return found.stream()
                .sorted(Comparator.comparingLong(LoggedFile::firstReadMicros))
                .map(LoggedFile::file)
                .toList();
    }

    private static boolean isWithin(ObjectPath path, Set<ObjectPath> trees) {
        return trees.contains(path) || (!path.isRoot() && isWithin(path.parent(), trees));
    }

    private long step() {
        int spansKept = 0;
        for (Map.Entry<Long, FileLog> entry : logs.entrySet()) {
            FileLog log = entry.getValue();
            synchronized (log) {
                int patience = log.spans.count() / SPANS_PER_STEP;
                boolean leaves = log.stepsUnused++ > patience;
                if (!leaves && spansKept + log.spans.count() > SPANS_IN_MEMORY_MAX) {
                    log.spans.coarsen();
                }
                if (leaves || log.stepsUnsaved++ >= patience) {
                    save(entry.getKey(), log);
                }
                if (leaves) {
                    log.gone = true;
                    logs.remove(entry.getKey(), log);
                } else {
                    spansKept += log.spans.count();
                }
            }
        }
        return STEP_MILLIS;
    }

    private void saveAll() {
        logs.forEach((id, log) -> {
            synchronized (log) {
                save(id, log);
            }
        });
    }

    private void save(long id, FileLog log) {
        if (log.unsaved && !log.gone) {
            Encoder record = new Encoder().putLong(log.firstReadMicros);
            log.spans.inOrder().forEach(range -> record.putLong(range.offset()).putLong(range.length()));
            tracking.put(Table.READS.key(id), record);
        }
        log.unsaved = false;
        log.stepsUnsaved = 0;
    }

    /** A log alone is no reason to remember a content. */
    @Override
    public boolean holds(long id) {
        return false;
    }

    @Override
    public void drop(long id) {
        FileLog log = logs.remove(id);
        if (log != null) {
            synchronized (log) {
                log.gone = true;
            }
        }
        if (tracking.get(Table.READS.key(id)) != null) {
            tracking.delete(Table.READS.key(id));
        }
    }

    @Override
    public void forgotten(long id) {
        drop(id);
    }

    @Override
    public void close() {
        loop.close();
        saveAll();
    }
}
