package org.larderfs.mount;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.util.Arrays;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.larderfs.servers.Nginx;

/** One version per descriptor, through the kernel's caches. */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
class VersionsTest {
    private static final int OLD_BYTES = 3 << 20;
    private static final long TTL_MILLIS = 100;

    private Nginx server;
    private Mount mount;

    @BeforeAll
    void start() throws IOException {
        server = Nginx.start("http");
        mount = Mount.of(server, "--ttl", TTL_MILLIS + "ms");
    }

    @AfterAll
    void stop() throws IOException {
        mount.close();
        server.close();
    }

    /** The open comes while the kernel still remembers the old name and size. */
    @ParameterizedTest
    @ValueSource(ints = {OLD_BYTES, 1000, OLD_BYTES * 2})
    void aCachedVersionIsFinishedWholeBesideTheNewOne(int newBytes) throws Exception {
        String name = "cached" + newBytes;
        server.put(name, letters('A', OLD_BYTES));
        // Cached by us, but not by the kernel.
        mount.sh("cat $M/" + name + " >/dev/null; dd if=$M/" + name + " iflag=nocache count=0")
                .ok();
        try (FileChannel old = FileChannel.open(mount.file(name))) {
            replace(name, newBytes);
            assertThat(Files.readAllBytes(mount.file(name))).isEqualTo(letters('B', newBytes));
            assertThat(Files.size(mount.file(name))).isEqualTo(newBytes);

            assertThat(old.size()).isEqualTo(OLD_BYTES);
            ByteBuffer content = ByteBuffer.allocate(OLD_BYTES * 3);
            readToEnd(old, content);
            assertThat(content.flip()).isEqualTo(ByteBuffer.wrap(letters('A', OLD_BYTES)));
        }
        assertThat(Files.readAllBytes(mount.file(name))).isEqualTo(letters('B', newBytes));
    }

    @ParameterizedTest
    @ValueSource(ints = {OLD_BYTES, 1000, OLD_BYTES * 2})
    void anUncachedVersionEndsInAnErrorAndNeverInTheNewBytes(int newBytes) throws Exception {
        String name = "uncached" + newBytes;
        server.put(name, letters('A', OLD_BYTES));
        try (FileChannel old = FileChannel.open(mount.file(name))) {
            ByteBuffer content = ByteBuffer.allocate(OLD_BYTES * 3).limit(100);
            old.read(content);
            replace(name, newBytes);
            assertThat(Files.readAllBytes(mount.file(name))).isEqualTo(letters('B', newBytes));

            assertThatThrownBy(() -> readToEnd(old, content.limit(content.capacity())))
                    .hasMessage("Stale file handle");
            assertThat(content.flip()).isEqualTo(ByteBuffer.wrap(letters('A', content.limit())));
        }
    }

    @Test
    void mappingsOfTwoVersionsLiveSideBySideAndStatFollowsWithinASecond() throws Exception {
        server.put("mapped", letters('A', OLD_BYTES));
        server.put("mapped.new", letters('B', 5000));
        mount.sh("""
                        cat $M/mapped >/dev/null; dd if=$M/mapped iflag=nocache count=0
                        python3 - <<'END'
                        import mmap, os, time
                        path, origin = os.environ['M'] + '/mapped', os.environ['O'] + '/mapped'
                        old = open(path, 'rb')
                        old_map = mmap.mmap(old.fileno(), 0, mmap.MAP_SHARED, mmap.PROT_READ)
                        os.rename(origin + '.new', origin)
                        time.sleep(1.1)
                        assert os.stat(path).st_size == 5000
                        assert os.fstat(old.fileno()).st_size == 3 << 20
                        new = open(path, 'rb')
                        for kind in mmap.MAP_SHARED, mmap.MAP_PRIVATE:
                            assert mmap.mmap(new.fileno(), 0, kind, mmap.PROT_READ)[:] == b'B' * 5000
                        assert old_map[:] == b'A' * (3 << 20)
                        os.remove(origin)
                        time.sleep(1.1)
                        assert not os.path.exists(path)
                        assert os.fstat(new.fileno()).st_size == 5000 and new.read() == b'B' * 5000
                        END
                        """).ok();
    }

    @Test
    void refreshShowsAChangeThatTheTtlWouldHide() throws IOException {
        server.put("dir/f", letters('A', 1));
        server.put("dir/caf\uDCE9", letters('A', 1));
        try (Mount lasting = Mount.of(server, "--ttl", "forever")) {
            String look = "cd $M/dir; stat -c %s *; cat *";
            assertThat(lasting.sh(look).ok()).isEqualTo("1\n1\nAA");
            server.put("dir/f", letters('B', 2));
            server.put("dir/caf\uDCE9", letters('B', 2));
            assertThat(lasting.sh(look).ok()).isEqualTo("1\n1\nAA");

            lasting.sh("ln -s $M/dir link; $L refresh link/f $M/dir/caf*").ok();
            assertThat(lasting.sh(look).ok()).isEqualTo("2\n2\nBBBB");
        }
    }

    private void replace(String name, int newBytes) throws IOException, InterruptedException {
        server.put(name, letters('B', newBytes));
        Thread.sleep(TTL_MILLIS + 20);
    }

    private static void readToEnd(FileChannel file, ByteBuffer into) throws IOException {
        int count;
        do {
            count = file.read(into);
        } while (count > 0);
    }

    private static byte[] letters(char letter, int count) {
        byte[] bytes = new byte[count];
        Arrays.fill(bytes, (byte) letter);
        return bytes;
    }
}
