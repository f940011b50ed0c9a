package org.larderfs.internal.journal;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.larderfs.internal.tracking.PrivateFiles;
import org.larderfs.internal.util.Hashes;
import org.larderfs.model.Range;

/**
 * The file of a vector blob: its chunks' data and nothing else.
 *
 * <p>An empty marker beside it, made before it and deleted after it, says that it is ours. So a blob that a crash left
 * without a record can be told from one that JCache wrote, which is neither believed nor deleted.
 */
record BlobFile(ObjectDirectory directory, String name) {
    private static final String MARKER_SUFFIX = ".larder";
    private static final Pattern MARKER = Pattern.compile("([0-9a-f]{64})\\.larder");

    /** The SHA-256 of each chunk's offset and length, as little-endian u64, in request order. */
    static String nameFor(List<Range> chunks) {
        ByteBuffer numbers = ByteBuffer.allocate(2 * Long.BYTES * chunks.size()).order(ByteOrder.LITTLE_ENDIAN);
        chunks.forEach(chunk -> numbers.putLong(chunk.offset()).putLong(chunk.length()));
        return Hashes.sha256Hex(numbers.array());
    }

    /** The blobs of ours that a directory has, whole or not. */
    static List<BlobFile> allIn(ObjectDirectory directory) {
        String[] names = directory.path().toFile().list();
        return Arrays.stream(names == null ? new String[0] : names)
                .map(MARKER::matcher)
                .filter(Matcher::matches)
                .map(marker -> new BlobFile(directory, marker.group(1)))
                .toList();
    }

    Path path() {
        return directory.path().resolve(name);
    }

    private Path marker() {
        return directory.path().resolve(name + MARKER_SUFFIX);
    }

    boolean isForeign() {
        return Files.exists(path(), LinkOption.NOFOLLOW_LINKS) && !Files.exists(marker());
    }

    void write(ByteBuffer data) throws IOException {
        PrivateFiles.createDirectories(directory.path());
        PrivateFiles.open(marker()).close();
        try (JournalFile file = new JournalFile(path(), true)) {
            file.write(0, data);
        }
    }

    /** Fills the whole buffer, and returns false if the file is too short for that. */
    boolean read(ByteBuffer into) throws IOException {
        try (JournalFile file = new JournalFile(path(), false)) {
            for (int done = 0; done < into.limit(); done += Extents.EXTENT_BYTES_MAX) {
                if (!file.read(into.slice(done, Math.min(Extents.EXTENT_BYTES_MAX, into.limit() - done)), done)) {
                    return false;
                }
            }
            return true;
        }
    }

    /** Deletes the blob, and the directory if that was all in it. */
    void delete() {
        try {
            if (!isForeign()) {
                Files.deleteIfExists(path());
                Files.deleteIfExists(marker());
                directory.path().toFile().delete();
            }
        } catch (IOException e) {
            directory.volume().failed(e);
        }
    }
}
