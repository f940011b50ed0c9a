package org.larderfs.release;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.time.Duration;
import org.larderfs.Larder;
import org.larderfs.LarderFile;
import org.larderfs.Settings;
import org.larderfs.WritableFile;
import org.larderfs.model.WriteMode;

/** A program that reads one file, writes another, and dies before its upload. It runs on any release's library. */
public final class WritingClient {
    static final String CONTENT = "not sent yet";

    private WritingClient() {}

    /** The arguments are those of {@link VectorClient}. */
    public static void main(String[] arguments) throws IOException {
        Larder larder = Larder.open(settings(arguments[0], Path.of(arguments[1])));
        try (LarderFile file = larder.open("clean")) {
            file.read(ByteBuffer.allocate(100), 0);
        }
        try (WritableFile file = larder.changes().create("unsent", 0644)) {
            file.write(StandardCharsets.UTF_8.encode(CONTENT), 0);
        }
        Runtime.getRuntime().halt(0);
    }

    static Settings settings(String origin, Path home) {
        return VectorClient.settings(origin, home).write(WriteMode.BACK).writeDelay(Duration.ofHours(1));
    }
}
