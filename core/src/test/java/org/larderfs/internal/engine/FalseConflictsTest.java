package org.larderfs.internal.engine;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.FileTime;
import java.time.Duration;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.larderfs.WritableFile;

/** A directory origin's versions include the ctime, and yet a change of that alone is no other writer's version. */
class FalseConflictsTest extends SteppedCacheFixture {
    private static final String BASE = "b".repeat(2 * MIB + 3);

    private Path file;

    @BeforeEach
    void startWithAFile() throws IOException {
        cache.putAtOrigin("f", BASE);
        file = cache.origin.resolve("f");
        cache.start(settings -> settings.ttl = Duration.ZERO);
    }

    private void assertArrives(String end) throws IOException {
        assertThat(cache.sync()).isEmpty();
        assertThat(cache.originFiles().keySet()).containsExactly("f");
        assertThat(cache.originFiles().get("f"))
                .hasSize(BASE.length() + end.length())
                .endsWith("b" + end);
    }

    @Test
    void anAppendArrivesAndCanBeReadMeanwhile() throws IOException {
        cache.append("f", "+ours");
        cache.changeCtimeAtOrigin("f");
        assertThat(cache.read("f")).hasSize(BASE.length() + 5);
        cache.changeCtimeAtOrigin("f");
        assertArrives("+ours");
    }

    @Test
    void aProgramThatHoldsTheFileOpenIsNotCutOff() throws IOException {
        try (WritableFile log = cache.open("f")) {
            cache.changeCtimeAtOrigin("f");
            assertThat(cache.read("f")).hasSize(BASE.length());
            SteppedCache.append(log, "+ours");
        }
        assertArrives("+ours");
    }

    @Test
    void theirChmodStands() throws IOException {
        cache.append("f", "+ours");
        Files.setAttribute(file, "unix:mode", 0604);
        cache.changeCtimeAtOrigin("f");

        assertArrives("+ours");
        assertThat((int) Files.getAttribute(file, "unix:mode") & 0777).isEqualTo(0604);
    }

    @Test
    void ourOwnDeletionOfATwinStrandsNothing() throws IOException {
        Files.createLink(cache.origin.resolve("twin"), file);
        cache.append("f", "+ours");
        cache.changeCtimeAtOrigin("f");
        cache.changes().delete("twin");
        assertArrives("+ours");
    }

    @Test
    void aWriteThatPutTheMtimeBackIsStillAConflictWhereItTouchedWhatWeRead() throws IOException {
        cache.append("f", "+ours");
        FileTime mtime = Files.getLastModifiedTime(file);
        try (FileChannel theirs = FileChannel.open(file, StandardOpenOption.WRITE)) {
            theirs.write(ByteBuffer.wrap(new byte[] {'T'}), BASE.length() - 1);
        }
        Files.setLastModifiedTime(file, mtime);
        cache.changeCtimeAtOrigin("f");

        cache.sync();
        assertThat(cache.originFiles().get("f")).hasSize(BASE.length()).endsWith("bT");
        assertThat(cache.larder().status().writes().conflicts()).isOne();
    }
}
