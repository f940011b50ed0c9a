package org.larderfs.write;

import static org.assertj.core.api.Assertions.assertThat;
import static org.larderfs.write.Writes.MIB;
import static org.larderfs.write.Writes.bytes;
import static org.larderfs.write.Writes.random;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.FileTime;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.larderfs.Changes;
import org.larderfs.Larder;
import org.larderfs.LarderFile;
import org.larderfs.OriginAccess;
import org.larderfs.WritableFile;
import org.larderfs.model.WriteMode;
import org.larderfs.servers.Nginx;
import org.larderfs.servers.S3Proxy;
import org.larderfs.servers.TestOrigin;

/** Directory renames on real servers whose versions do not tell files apart, or change when a file is moved. */
class DirectoryRenamesTest {
    @TempDir
    Path cache;

    private Larder open(TestOrigin origin) throws IOException {
        return Larder.open(OriginAccess.within(origin.settings(), origin.environment())
                .cacheDir(cache)
                .write(WriteMode.BACK)
                .writeDelay(Duration.ofHours(1)));
    }

    @Test
    void swappedDirectoriesShowTheirOwnBytesThoughTimeAndSizeAreEqual() throws IOException {
        try (Nginx nginx = Nginx.start("dav")) {
            for (String name : List.of("current", "next")) {
                nginx.put(name + "/VERSION", bytes(name.substring(0, 4)));
                Files.setLastModifiedTime(nginx.file(name + "/VERSION"), FileTime.fromMillis(1_700_000_000_000L));
            }
            try (Larder larder = open(nginx)) {
                assertThat(read(larder, "current/VERSION")).isEqualTo(bytes("curr"));
                larder.changes().rename("current", "old");
                larder.changes().rename("next", "current");

                long fetched = larder.status().origin().bytesFetched();
                assertThat(read(larder, "old/VERSION")).isEqualTo(bytes("curr"));
                assertThat(larder.status().origin().bytesFetched()).isEqualTo(fetched);
                assertThat(read(larder, "current/VERSION")).isEqualTo(bytes("next"));
            }
        }
    }

    @Test
    void onS3AppendsAndCachedBytesFollowAnObjectThatTheCopyGivesAnotherTag() throws IOException {
        byte[] large = random(17 * MIB, 1);
        try (S3Proxy s3 = new S3Proxy();
                Larder larder = open(s3)) {
            Changes changes = larder.changes();
            changes.makeDirectory("d", 0755);
            try (WritableFile file = changes.create("d/log", 0644)) {
                file.write(ByteBuffer.wrap(large), 0);
                file.sync();
                assertThat(larder.sync(backlog -> {})).isEmpty();
                file.write(ByteBuffer.wrap(bytes("+closed")), large.length);
                file.sync();
                file.write(ByteBuffer.wrap(bytes("+open")), large.length + 7);
                changes.rename("d", "e");
            }

            assertThat(larder.sync(backlog -> {})).isEmpty();
            assertThat(s3.files("")).containsExactly("e/log");
            assertThat(Arrays.copyOfRange(s3.get("e/log"), large.length, large.length + 12))
                    .isEqualTo(bytes("+closed+open"));
            assertThat(larder.status().origin().bytesFetched()).isZero();
        }
    }

    private static byte[] read(Larder larder, String path) throws IOException {
        try (LarderFile file = larder.open(path)) {
            ByteBuffer content = ByteBuffer.allocate((int) file.attributes().sizeBytes());
            file.read(content, 0);
            return content.array();
        }
    }
}
