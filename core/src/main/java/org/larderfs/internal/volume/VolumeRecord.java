package org.larderfs.internal.volume;

import java.nio.file.Path;
import java.util.OptionalInt;
import org.larderfs.internal.tracking.CacheDirectory;
import org.larderfs.internal.tracking.Decoder;
import org.larderfs.internal.tracking.Encoder;
import org.larderfs.model.VolumeSpec;

/**
 * What a cache remembers of one of its volumes.
 *
 * <p>The record and the volume's marker cannot be written in one step. So the record is made durable first, with the
 * run id that the marker has and the one that it is about to get, and either is accepted after a kill.
 *
 * @param number what the records of blocks, journals and blobs call the volume
 * @param id random; empty in a record of format 1
 * @param runId empty until the volume is known to have a marker with this record's id
 * @param spec as of the last start with this volume
 * @param inUse whether the cache's last start had this volume
 */
record VolumeRecord(
        int number, String id, String runId, String nextRunId, VolumeSpec spec, VolumeSite site, boolean inUse) {
    static VolumeRecord ofFormat1(int number, Path directory) {
        return new VolumeRecord(
                number, "", "", "", new VolumeSpec(directory, 0, OptionalInt.empty()), VolumeSite.UNKNOWN, true);
    }

    static VolumeRecord create(int number, VolumeSpec spec) {
        return new VolumeRecord(number, "", "", "", spec, VolumeSite.NONE, false);
    }

    static VolumeRecord read(Decoder record, Path cache) {
        return new VolumeRecord(
                record.getInt(),
                record.getText(),
                record.getText(),
                record.getText(),
                new VolumeSpec(
                        cache.resolve(record.getText()),
                        record.getLong(),
                        record.getFlag() ? OptionalInt.of(record.getInt()) : OptionalInt.empty()),
                VolumeSite.read(record),
                record.getFlag());
    }

    /** The path is relative for a volume inside the cache directory, so that the two can be moved together. */
    void write(Encoder record, Path cache) {
        record.putInt(number).putText(id).putText(runId).putText(nextRunId);
        record.putText((directory().startsWith(cache) ? cache.relativize(directory()) : directory()).toString());
        record.putLong(spec.sizeBytes()).putFlag(spec.quality().isPresent());
        spec.quality().ifPresent(record::putInt);
        site.write(record);
        record.putFlag(inUse);
    }

    Path directory() {
        return spec.directory();
    }

    /** Whether this marker was written for this record, by the last run that had the volume. */
    boolean isCurrent(VolumeMarker marker) {
        return !marker.isFormat1()
                && marker.volumeId().equals(id)
                && (marker.runId().equals(runId) || marker.runId().equals(nextRunId));
    }

    /** This volume at the start of a run. {@code foundRunId} is what its marker has now, as far as is known. */
    VolumeRecord starting(VolumeSpec now, String foundRunId, String newRunId) {
        return new VolumeRecord(
                number, id.isEmpty() ? CacheDirectory.newId() : id, foundRunId, newRunId, now, site, true);
    }

    /** The marker has the next run id now. */
    VolumeRecord signed(VolumeSite now) {
        return new VolumeRecord(number, id, nextRunId, nextRunId, spec, now, inUse);
    }

    VolumeRecord dropped() {
        return new VolumeRecord(number, id, runId, nextRunId, spec, site, false);
    }
}
