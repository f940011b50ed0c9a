package org.larderfs.internal.volume;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.larderfs.internal.tracking.Batch;
import org.larderfs.internal.tracking.CacheDirectory;
import org.larderfs.internal.tracking.Decoder;
import org.larderfs.internal.tracking.Encoder;
import org.larderfs.internal.tracking.Table;
import org.larderfs.internal.tracking.Tracking;
import org.larderfs.model.VolumeSpec;

/** A cache's list of its volumes: those in use first, then the ones that were dropped, the latest first. */
public final class VolumeRegistry {
    private static final byte[] KEY = Table.META.key("volume-records");
    private static final byte[] FORMAT_1_KEY = Table.META.key("volumes");
    private static final int DROPPED_MAX = 64;

    private final Tracking tracking;

    @GuardedBy("this")
    private final List<VolumeRecord> records = new ArrayList<>();

    @GuardedBy("this")
    private int lastNumber;

    public VolumeRegistry(Tracking tracking) {
        this.tracking = tracking;
        Path cache = tracking.directory().path();
        Decoder current = tracking.get(KEY);
        Decoder stored = current != null ? current : tracking.get(FORMAT_1_KEY);
        lastNumber = stored == null ? 0 : stored.getInt();
        while (stored != null && stored.hasMore()) {
            if (current != null) {
                records.add(VolumeRecord.read(stored, cache));
            } else {
                Path directory = cache.resolve(stored.getText());
                records.add(VolumeRecord.ofFormat1(stored.getInt(), directory));
            }
        }
    }

    /**
     * The volumes of the last start, for opening the cache without its options. Format 1 did not record a volume's size
     * or quality, so there the size is 0.
     */
    public List<VolumeSpec> volumesInUse() {
        return records().stream()
                .filter(VolumeRecord::inUse)
                .map(VolumeRecord::spec)
                .toList();
    }

    CacheDirectory cache() {
        return tracking.directory();
    }

    synchronized List<VolumeRecord> records() {
        return List.copyOf(records);
    }

    synchronized VolumeRecord get(int number) {
        return records.stream()
                .filter(record -> record.number() == number)
                .findFirst()
                .orElseThrow();
    }

    synchronized int newNumber() {
        return ++lastNumber;
    }

    /** Makes these the volumes in use. All others count as dropped. */
    synchronized void use(List<VolumeRecord> used) {
        List<VolumeRecord> dropped = records.stream()
                .filter(old -> used.stream().noneMatch(record -> record.number() == old.number()))
                .limit(DROPPED_MAX)
                .map(VolumeRecord::dropped)
                .toList();
        records.clear();
        records.addAll(used);
        records.addAll(dropped);
        stage();
    }

    synchronized void update(VolumeRecord changed) {
        records.replaceAll(record -> record.number() == changed.number() ? changed : record);
        stage();
    }

    void sync() throws IOException {
        tracking.sync();
    }

    @GuardedBy("this")
    private void stage() {
        Encoder stored = new Encoder().putInt(lastNumber);
        for (VolumeRecord record : records) {
            record.write(stored, cache().path());
        }
        tracking.stage(new Batch().put(KEY, stored).delete(FORMAT_1_KEY));
    }
}
