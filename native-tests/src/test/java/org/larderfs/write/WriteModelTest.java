package org.larderfs.write;

import java.nio.file.Path;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;
import org.larderfs.model.WriteMode;
import org.larderfs.servers.TestOrigin;

/** Random file operations, remote changes and restarts give what they give in a plain directory. */
class WriteModelTest {
    @TempDir
    Path home;

    @ParameterizedTest
    @CsvSource({"dir, BACK, 1", "dir, BACK, 2", "dir, THROUGH, 4", "dav, BACK, 5", "s3, BACK, 6"})
    void agreesWithAPlainDirectory(String kind, WriteMode mode, long seed) throws Exception {
        try (TestOrigin origin = Writes.origin(kind);
                WriteModel model = new WriteModel(origin, home, mode, seed)) {
            model.run(kind.equals("dir") ? 350 : 150);
        }
    }

    @Tag("long")
    @ParameterizedTest
    @MethodSource("seeds")
    void agreesForManySeeds(long seed) throws Exception {
        agreesWithAPlainDirectory(
                seed % 10 == 0 ? "dav" : "dir", seed % 7 == 0 ? WriteMode.THROUGH : WriteMode.BACK, seed);
    }

    static LongStream seeds() {
        return LongStream.range(100, 140);
    }
}
