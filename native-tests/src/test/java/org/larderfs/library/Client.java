package org.larderfs.library;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import org.larderfs.Larder;
import org.larderfs.LarderFile;
import org.larderfs.Settings;
import org.larderfs.internal.util.Hashes;
import org.larderfs.model.FileRanges;
import org.larderfs.model.Range;
import org.larderfs.mount.Result;
import org.larderfs.origin.OriginCalls;
import org.larderfs.stats.Status;

/** A cache opened as a library, whose reads are compared with what the origin was given. */
final class Client implements Closeable {
    private final Settings settings;
    final Path directory;
    Larder larder;

    Client(Settings settings, Path directory) throws IOException {
        this.settings = settings.cacheDir(directory);
        this.directory = directory;
        larder = Larder.open(settings);
    }

    /** A change to the cache's files while it is closed. */
    interface Tampering {
        void run() throws IOException;
    }

    void restart(Tampering meanwhile) throws IOException {
        larder.close();
        meanwhile.run();
        larder = Larder.open(settings);
    }

    /** Reads each range through a descriptor of its own, so that no stream arises. */
    void read(String path, byte[] content, Range... ranges) throws IOException {
        for (Range range : ranges) {
            ByteBuffer buffer = ByteBuffer.allocate((int) range.length());
            try (LarderFile file = larder.open(path)) {
                file.read(buffer, range.offset());
            }
            assertThat(Arrays.mismatch(buffer.array(), OriginCalls.slice(content, range)))
                    .as("first wrong byte of %s", range)
                    .isEqualTo(-1);
        }
    }

    void stream(String path, byte[] content) throws IOException {
        ByteBuffer all = ByteBuffer.allocate(content.length);
        try (LarderFile file = larder.open(path)) {
            for (int at = 0; at < content.length; at += 128 << 10) {
                file.read(all.slice(at, Math.min(128 << 10, content.length - at)), at);
            }
        }
        assertThat(Arrays.mismatch(all.array(), content)).as("first wrong byte").isEqualTo(-1);
    }

    void readv(String path, byte[] content, List<Range> ranges) throws IOException {
        byte[] expected = joined(content, ranges);
        ByteBuffer buffer = ByteBuffer.allocateDirect(expected.length + 5).position(3);
        try (LarderFile file = larder.open(path)) {
            assertThat(file.readv(ranges, buffer)).isEqualTo(expected.length);
        }
        assertThat(buffer.flip().position(3).mismatch(ByteBuffer.wrap(expected)))
                .as("first wrong byte")
                .isEqualTo(-1);
    }

    List<String> replay(String path, List<Range> ranges) throws IOException {
        return larder.replay(List.of(new FileRanges(path, ranges)), progress -> {});
    }

    List<String> sync() throws IOException {
        return larder.sync(left -> {});
    }

    long usedBytes() {
        return larder.status().volumes().get(0).usedBytes();
    }

    long fetchedBytes() {
        return larder.status().origin().bytesFetched();
    }

    Status.SharedStatus shared() {
        return larder.status().shared();
    }

    /** Where the journal and the blobs of a URL belong. */
    Path objectDirectory(String url) {
        return directory.resolve(Hashes.sha256Hex(url.getBytes(StandardCharsets.UTF_8)));
    }

    /** What the journals, the blobs and their directories take on the disk. */
    long objectBytesOnDisk() throws IOException {
        String script =
                "find . -maxdepth 1 -regex './[0-9a-f]+' -exec du -sB1 {} + | awk '{s += $1} END {print s + 0}'";
        return Long.parseLong(Result.of(new ProcessBuilder("sh", "-c", script).directory(directory.toFile()))
                .ok()
                .strip());
    }

    static byte[] joined(byte[] content, List<Range> ranges) {
        ByteBuffer bytes = ByteBuffer.allocate((int) Range.total(ranges));
        ranges.forEach(range -> bytes.put(content, (int) range.offset(), (int) range.length()));
        return bytes.array();
    }

    /** Ranges that neither touch nor overlap, in no order. */
    static List<Range> scattered(int count, int length, int sizeBytes) {
        List<Range> ranges = new ArrayList<>();
        for (int i = 0; i < count; i++) {
            ranges.add(new Range((long) i * (sizeBytes / count) + 17, length));
        }
        Collections.shuffle(ranges, new Random(count));
        return ranges;
    }

    static void flip(Path file, int position) throws IOException {
        byte[] bytes = Files.readAllBytes(file);
        bytes[position] ^= 1;
        Files.write(file, bytes);
    }

    @Override
    public void close() throws IOException {
        larder.close();
    }
}
