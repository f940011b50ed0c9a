package org.larderfs.internal.volume;

import java.io.IOException;
import java.time.Duration;
import java.util.List;
import org.larderfs.internal.tracking.Table;
import org.larderfs.internal.tracking.Tracking;

/**
 * The invalidators of all volumes. What the policies remember of evicted data is saved when they stop, so that a job
 * which mounts anew for each pass is still seen to loop.
 */
public final class Invalidators implements AutoCloseable {
    private final List<Volume> volumes;
    private final Tracking tracking;
    private final List<Invalidator> invalidators;

    public Invalidators(List<Volume> volumes, Tracking tracking, Duration minAge, Duration expiry) {
        this.volumes = volumes;
        this.tracking = tracking;
        this.invalidators = volumes.stream()
                .map(volume -> new Invalidator(volume, minAge, expiry))
                .toList();
    }

    /** Is called once all residents have been restored. */
    public void start() throws IOException {
        tracking.scan(Table.GHOSTS, (key, value) -> {
            int volumeId = key.getInt();
            int number = key.getInt();
            volumes.stream()
                    .filter(volume -> volume.id() == volumeId)
                    .findAny()
                    .ifPresentOrElse(
                            volume -> volume.policy().loops().restore(number, value),
                            () -> tracking.delete(keyOf(volumeId, number)));
        });
        invalidators.forEach(Invalidator::start);
    }

    public boolean areAlive() {
        return invalidators.stream().allMatch(Invalidator::isAlive);
    }

    @Override
    public void close() {
        invalidators.forEach(Invalidator::close);
        for (Volume volume : volumes) {
            volume.policy().loops().save((record, number) -> tracking.put(keyOf(volume.id(), number), record));
        }
    }

    private static byte[] keyOf(int volumeId, int number) {
        return Table.GHOSTS.key().putInt(volumeId).putInt(number).toBytes();
    }
}
