package org.larderfs.internal.volume;

import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.tracking.PrivateFiles;
import org.larderfs.internal.util.Hashes;
import org.larderfs.internal.util.Names;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/**
 * The file in which a volume says which one it is, and whose. Format 1 has only the cache's path; its other fields are
 * empty here.
 *
 * @param cachePath where the cache directory was when this was written
 * @param volumePath where the volume was then
 * @param runId drawn anew at each start, so that a copy of the volume or of its cache shows as one
 */
record VolumeMarker(String cachePath, String cacheId, String volumePath, String volumeId, String runId) {
    private static final String FILE = "larder.volume";
    private static final int FORMAT = 2;
    private static final Pattern FORMAT_LINE = Pattern.compile("larder volume format (\\d{1,9})");
    private static final int LINES = 7;

    /** Null if there is none, or if it is damaged. */
    static @Nullable VolumeMarker read(Path directory) throws IOException {
        List<String> lines = PrivateFiles.readLines(directory.resolve(FILE));
        Matcher first = FORMAT_LINE.matcher(lines.isEmpty() ? "" : lines.get(0));
        int format = first.matches() ? Integer.parseInt(first.group(1)) : 0;
        if (format > FORMAT) {
            throw new LarderException(
                    Reason.IN_USE,
                    "the volume " + directory
                            + " has a newer format than this Larder reads; upgrade Larder or choose another directory");
        }
        if (format == 1 && lines.size() == 2) {
            String cachePath = Names.percentDecode(lines.get(1));
            boolean sound =
                    cachePath.startsWith("/") && Names.printable(cachePath).equals(cachePath);
            return sound ? new VolumeMarker(cachePath, "", "", "", "") : null;
        }
        if (lines.size() != LINES || !lines.get(LINES - 1).equals(checksum(lines.subList(0, LINES - 1)))) {
            return null;
        }
        return new VolumeMarker(
                Names.percentDecode(lines.get(1)),
                lines.get(2),
                Names.percentDecode(lines.get(3)),
                lines.get(4),
                lines.get(5));
    }

    void write(Path directory) throws IOException {
        List<String> lines = List.of(
                "larder volume format " + FORMAT,
                Names.percentEncode(cachePath),
                cacheId,
                Names.percentEncode(volumePath),
                volumeId,
                runId);
        PrivateFiles.write(directory.resolve(FILE), String.join("\n", lines) + "\n" + checksum(lines) + "\n");
    }

    boolean isFormat1() {
        return volumeId.isEmpty();
    }

    /** Without it, a damaged id would make our own volume look like another cache's. */
    private static String checksum(List<String> lines) {
        return Hashes.sha256Hex(Names.toBytes(String.join("\n", lines))).substring(0, 16);
    }
}
