package org.larderfs.daemon.control;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.security.MessageDigest;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.larderfs.Larder;
import org.larderfs.LarderFile;
import org.larderfs.internal.util.Hashes;
import org.larderfs.model.FileChecksums;
import org.larderfs.model.LarderException;
import org.larderfs.model.Range;
import org.larderfs.stats.PathReport;

/** Gives the checksums of a file that is ready, or of a range of any file. */
public record ChecksumHandler(Larder larder)
        implements Handler<ChecksumHandler.ChecksumArguments, ChecksumHandler.ChecksumResult> {
    /**
     * @param last inclusive, and cut to the file's end; negative for no range
     * @param chunks whether to list the stored checksums of the chunks that the range touches
     */
    public record ChecksumArguments(String path, long first, long last, boolean chunks) {}

    /** The components' names are the JSON fields of {@code larder checksum}. */
    public record ChecksumResult(long offset, long length, Map<String, String> checksums, List<Chunk> chunks) {}

    public record Chunk(long offset, long length, String crc32c) {}

    public static final Command<ChecksumArguments, ChecksumResult> COMMAND =
            new Command<>("checksum", ChecksumArguments.class, ChecksumResult.class);

    private static final int BUFFER_BYTES = 1 << 20;

    @Override
    public Command<ChecksumArguments, ChecksumResult> command() {
        return COMMAND;
    }

    /** {@link Exit#NOT_READY} asks the client to warm the file first. */
    @Override
    public int handle(ChecksumArguments arguments, Call<ChecksumResult> call) throws IOException {
        if (arguments.last() >= 0 && !arguments.chunks()) {
            call.send(read(arguments));
            return Exit.DONE;
        }
        Optional<FileChecksums> stored = larder.precache().checksums(arguments.path());
        if (stored.isEmpty()) {
            if (larder.precache().info(arguments.path()).state() != PathReport.State.DIRTY) {
                return Exit.NOT_READY;
            }
            if (arguments.chunks()) {
                throw new IOException("a file with unsent changes has no chunk checksums; run 'larder sync' first");
            }
            call.send(read(arguments));
            return Exit.DONE;
        }
        FileChecksums sums = stored.get();
        List<Chunk> chunks = new ArrayList<>();
        Range range = rangeOf(arguments, sums.sizeBytes());
        long offset = range.offset() - range.offset() % sums.chunkBytes();
        for (; arguments.chunks() && offset < range.end(); offset += sums.chunkBytes()) {
            int crc = sums.chunkCrc32c().get((int) (offset / sums.chunkBytes()));
            chunks.add(new Chunk(
                    offset,
                    Math.min(sums.chunkBytes(), sums.sizeBytes() - offset),
                    HexFormat.of().toHexDigits(crc)));
        }
        call.send(new ChecksumResult(0, sums.sizeBytes(), sums.whole(), chunks));
        return Exit.DONE;
    }

    private ChecksumResult read(ChecksumArguments arguments) throws IOException {
        try (LarderFile file = larder.open(arguments.path())) {
            Range range = rangeOf(arguments, file.attributes().sizeBytes());
            MessageDigest digest = Hashes.newSha256();
            ByteBuffer buffer = ByteBuffer.allocate(BUFFER_BYTES);
            for (long offset = range.offset(); offset < range.end(); ) {
                offset += file.read(buffer.clear().limit((int) Math.min(BUFFER_BYTES, range.end() - offset)), offset);
                digest.update(buffer.flip());
            }
            String hex = HexFormat.of().formatHex(digest.digest());
            return new ChecksumResult(range.offset(), range.length(), Map.of("sha256", hex), List.of());
        }
    }

    private static Range rangeOf(ChecksumArguments arguments, long sizeBytes) throws LarderException {
        if (arguments.last() < 0) {
            return new Range(0, sizeBytes);
        }
        if (arguments.first() >= sizeBytes) {
            throw Exit.usage("the range starts past the end of the file, which has " + sizeBytes + " bytes");
        }
        return Range.between(arguments.first(), Math.min(arguments.last(), sizeBytes - 1) + 1);
    }
}
