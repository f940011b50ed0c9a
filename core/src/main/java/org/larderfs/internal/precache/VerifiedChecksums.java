package org.larderfs.internal.precache;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.larderfs.internal.origin.Description;
import org.larderfs.internal.tracking.Decoder;
import org.larderfs.internal.tracking.Encoder;
import org.larderfs.internal.util.Hashes;
import org.larderfs.model.Checksum;

/**
 * Says that a content is READY: whole, checksummed, and equal to what the origin publishes.
 *
 * @param origin what the origin said of it, kept for outages
 */
public record VerifiedChecksums(
        long sizeBytes, List<Checksum> checksums, Description origin, List<Integer> chunkCrc32c) {
    /** An empty file has no data, and so no record. */
    static final VerifiedChecksums EMPTY = new VerifiedChecksums(
            0,
            List.of(new Checksum(Checksum.Algorithm.SHA256, Hashes.sha256Hex(new byte[0]))),
            Description.EMPTY,
            List.of());

    /** Whether a description has another value for one of the checksums that were computed. */
    public boolean contradicts(Description published) {
        return published.checksums().stream()
                .anyMatch(theirs -> checksums.stream()
                        .anyMatch(ours -> ours.algorithm() == theirs.algorithm() && !ours.equals(theirs)));
    }

    Encoder write() {
        Encoder record = new Encoder().putLong(sizeBytes);
        write(record, checksums);
        write(record, origin.checksums());
        record.putInt(origin.metadata().size());
        origin.metadata().forEach((name, value) -> record.putText(name).putText(value));
        return record.putInts(chunkCrc32c.stream().mapToInt(Integer::intValue).toArray());
    }

    static VerifiedChecksums read(Decoder record) {
        long sizeBytes = record.getLong();
        List<Checksum> checksums = readChecksums(record);
        List<Checksum> published = readChecksums(record);
        Map<String, String> metadata = new HashMap<>();
        for (int left = record.getInt(); left > 0; left--) {
            metadata.put(record.getText(), record.getText());
        }
        return new VerifiedChecksums(
                sizeBytes,
                checksums,
                new Description(published, metadata),
                Arrays.stream(record.getInts()).boxed().toList());
    }

    private static void write(Encoder record, List<Checksum> checksums) {
        record.putInt(checksums.size());
        checksums.forEach(sum -> record.putText(sum.algorithm().name()).putText(sum.hex()));
    }

    private static List<Checksum> readChecksums(Decoder record) {
        List<Checksum> checksums = new ArrayList<>();
        for (int left = record.getInt(); left > 0; left--) {
            checksums.add(new Checksum(Checksum.Algorithm.valueOf(record.getText()), record.getText()));
        }
        return checksums;
    }
}
