package org.larderfs.internal.volume;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import org.larderfs.internal.task.Clock;

/** What a file system did with the calls that a volume makes. */
public record DiskTrial(boolean punchesHoles, long syncNanos) {
    private static final int BYTES = 64 << 10;

    /** Uses a file without a name, so the directory may be that of a mounted cache. */
    public static DiskTrial in(Path directory, Clock clock) throws IOException {
        try (NativeFile file = NativeFile.openNameless(directory)) {
            long start = clock.nanos();
            file.write(ByteBuffer.allocateDirect(BYTES), 0, BYTES, 0);
            file.sync();
            long syncNanos = clock.nanos() - start;
            return new DiskTrial(file.punch(0, BYTES), syncNanos);
        }
    }
}
