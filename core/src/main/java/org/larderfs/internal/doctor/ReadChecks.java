package org.larderfs.internal.doctor;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.stream.Collectors;
import org.larderfs.internal.doctor.CheckResults.Fulfilment;
import org.larderfs.internal.doctor.ProbeClient.SeenFile;
import org.larderfs.internal.origin.Download;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;

/** Finds out how the origin tells versions apart, and whether it sends the parts of a file that are asked for. */
final class ReadChecks {
    private static final int COMPARED_BYTES_MAX = 64 << 10;
    private static final int VECTOR_PIECE_BYTES = 1 << 10;
    private static final String REPLACE_WITH_CARE = "after such a change, run 'larder evict' on the file";

    private final ProbeClient probe;
    private final CheckResults results;

    ReadChecks(ProbeClient probe, CheckResults results) {
        this.probe = probe;
        this.results = results;
    }

    void versions(SeenFile file) throws IOException {
        Attributes now = probe.stat(file.path()).attributes();
        if (!now.matches(file.attributes()) && !probe.isAppendOnly(file)) {
            results.fail(
                    Topic.VERSIONS,
                    file.path() + " shows another version from one request to the next, so reading it fails",
                    now.sizeBytes() > file.sizeBytes()
                            ? "declare files that only grow with --append-only GLOB"
                            : "if it was not being changed, make the server send the same ETag and time for the same file");
            return;
        }
        String tag = now.version().tag();
        if (tag.startsWith("time:") && now.mtimeNanos() == 0) {
            unseen(
                    "the size alone: the server sends neither an ETag nor a time",
                    "a change that keeps the size goes unseen",
                    "make the server send ETag or Last-Modified, or give changed files new names");
        } else if (tag.startsWith("time:") || tag.startsWith("weak:") || isTimeAndSize(now)) {
            String basis = tag.startsWith("time:")
                    ? "the size and the time in whole seconds"
                    : tag.startsWith("weak:")
                            ? "a weak ETag and the time in whole seconds"
                            : "an ETag that is made of the size and the time in whole seconds";
            unseen(basis, "a change that keeps both size and mtime can go unseen", REPLACE_WITH_CARE);
        } else {
            results.ok(
                    Topic.VERSIONS,
                    "they rest on "
                            + (now.version().etag().isPresent() ? "a strong ETag" : "inode, size, mtime and ctime"));
        }
    }

    private void unseen(String basis, String limit, String advice) {
        results.warn(Topic.VERSIONS, "they rest on " + basis + "; " + limit, advice);
        results.qualify(Promise.ONE_VERSION, Fulfilment.LIMITED, limit);
    }

    /** The forms of nginx and of Caddy 2.6. */
    private static boolean isTimeAndSize(Attributes file) {
        long seconds = TimeUnit.NANOSECONDS.toSeconds(file.mtimeNanos());
        String tag = file.version().etag().orElse("");
        return tag.equals(Long.toHexString(seconds) + "-" + Long.toHexString(file.sizeBytes()))
                || tag.equals(Long.toString(seconds, 36) + Long.toString(file.sizeBytes(), 36));
    }

    /** Reads the start of a file, and then parts of that by range. Returns whether the origin has ranges. */
    boolean ranges(SeenFile file) throws IOException {
        int length = (int) Math.min(file.sizeBytes(), COMPARED_BYTES_MAX);
        ByteBuffer start = probe.readStart(file, length);
        if (length < 2) {
            results.skip(Topic.RANGES, file.path() + " is too short for a range", "name a longer file with --sample");
            return false;
        }
        // Not half, so that data with a period of a power of two does not hide a wrong offset.
        Range part = Range.between(length / 3 + 1, length);
        try (Download download = probe.download(file, part)) {
            if (download.isWhole()) {
                results.warn(
                        Topic.RANGES,
                        "the server ignores them, and sends each file from its start",
                        "turn ranges on at the server, or fetch files whole with 'larder warm' before a job");
                results.qualify(
                        Promise.ONLY_WHAT_IS_NEEDED,
                        Fulfilment.LIMITED,
                        "a read fetches all that lies before it in the file");
                return false;
            }
            if (!ProbeClient.read(download, (int) part.length()).equals(slice(start, part))) {
                wrongBytes(file);
                return false;
            }
        }
        boolean untried = length < COMPARED_BYTES_MAX || probe.isAppendOnly(file);
        if (untried || probe.origin().vectorRangesMax() == 1) {
            results.ok(Topic.RANGES, "a part of " + file.path() + " came as asked");
        } else {
            vector(file, start);
        }
        return true;
    }

    private void vector(SeenFile file, ByteBuffer start) throws IOException {
        List<Range> ranges = List.of(
                new Range(1, VECTOR_PIECE_BYTES), new Range(start.limit() - VECTOR_PIECE_BYTES, VECTOR_PIECE_BYTES));
        List<ByteBuffer> buffers =
                List.of(ByteBuffer.allocate(VECTOR_PIECE_BYTES), ByteBuffer.allocate(VECTOR_PIECE_BYTES));
        try {
            probe.ask(() -> {
                buffers.forEach(ByteBuffer::clear);
                return probe.origin().readVector(file.path(), file.attributes(), ranges, buffers);
            });
        } catch (LarderException e) {
            if (e.reason() != Reason.UNSUPPORTED) {
                throw e;
            }
            results.ok(Topic.RANGES, "a part of " + file.path() + " came as asked, but only one in a request");
            return;
        }
        for (int i = 0; i < ranges.size(); i++) {
            if (!buffers.get(i).clear().equals(slice(start, ranges.get(i)))) {
                wrongBytes(file);
                return;
            }
        }
        results.ok(Topic.RANGES, "parts of " + file.path() + " came as asked, also several in one request");
    }

    private void wrongBytes(SeenFile file) {
        results.fail(
                Topic.RANGES,
                "two reads of one version of " + file.path() + " gave different bytes",
                "do not mount this origin before the server, or a proxy before it, is mended");
        results.qualify(Promise.RIGHT_BYTES, Fulfilment.BROKEN, "the origin sends wrong bytes in well-formed replies");
    }

    private static ByteBuffer slice(ByteBuffer start, Range range) {
        return start.slice((int) range.offset(), (int) range.length());
    }

    void checksums(SeenFile file) throws IOException {
        String algorithms =
                probe.ask(() -> probe.origin().describe(file.path(), file.attributes())).checksums().stream()
                        .map(checksum -> checksum.algorithm().name())
                        .distinct()
                        .collect(Collectors.joining(", "));
        results.ok(
                Topic.CHECKSUMS,
                algorithms.isEmpty()
                        ? "none is published for " + file.path() + ", so 'larder warm' has nothing to compare it with"
                        : "'larder warm' compares " + file.path() + " with the origin's " + algorithms);
    }
}
