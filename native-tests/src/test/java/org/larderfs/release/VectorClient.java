package org.larderfs.release;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.List;
import java.util.OptionalInt;
import org.larderfs.Larder;
import org.larderfs.LarderFile;
import org.larderfs.Settings;
import org.larderfs.model.Range;
import org.larderfs.model.VolumeSpec;

/** A program that leaves a vector blob, which a mount cannot do. It runs on any release's library, and on today's. */
public final class VectorClient {
    static final String FILE = "vectors/blob";
    static final List<Range> RANGES = List.of(new Range(2_000_000, 300), new Range(17, 5000));

    private VectorClient() {}

    /** The arguments are the origin and the directory that holds the cache and its volumes. */
    public static void main(String[] arguments) throws IOException {
        try (Larder larder = Larder.open(settings(arguments[0], Path.of(arguments[1])))) {
            read(larder);
        }
    }

    /** Without a journal, only the blob can serve the request again. */
    static Settings settings(String origin, Path home) {
        return Settings.of(origin)
                .cacheDir(home.resolve("cache"))
                .volume(new VolumeSpec(home.resolve("fast"), 64 << 20, OptionalInt.of(2)))
                .volume(new VolumeSpec(home.resolve("slow"), 128 << 20, OptionalInt.of(1)))
                .journal(false);
    }

    static byte[] read(Larder larder) throws IOException {
        ByteBuffer bytes = ByteBuffer.allocate(5300);
        try (LarderFile file = larder.open(FILE)) {
            file.readv(RANGES, bytes);
        }
        return bytes.array();
    }
}
