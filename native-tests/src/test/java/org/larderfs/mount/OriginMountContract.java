package org.larderfs.mount;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;
import static org.larderfs.origin.OriginCalls.bytes;
import static org.larderfs.origin.OriginCalls.random;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.Timeout;
import org.larderfs.internal.origin.file.RawPaths;
import org.larderfs.origin.OriginContract;
import org.larderfs.servers.TestOrigin;

/** What a mount of any server must do. The tests of a class share one server and one mount. */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
@Timeout(300)
public abstract class OriginMountContract<T extends TestOrigin> {
    private static final int MIB = 1 << 20;
    private static final int[] SIZES = {0, 1, 4096, 16_383, 16_384, 16_385, 131_073, MIB - 1, MIB, MIB + 1, 9 * MIB + 7
    };
    private static final int MANY = 2500;
    private static final int OLD_SIZE = 8 * MIB;
    private static final int[] NEW_SIZES = {OLD_SIZE, 3 * MIB, 12 * MIB};

    protected T store;
    protected Mount mount;
    private final Map<String, byte[]> tree = new TreeMap<>();

    protected abstract T start() throws Exception;

    protected List<String> oddNames() {
        return OriginContract.ODD_NAMES;
    }

    @BeforeAll
    void fillAndMount() throws Exception {
        store = start();
        for (String name : oddNames()) {
            tree.put("odd/" + name, bytes(name));
            tree.put("odd dirs/" + name + "/in", bytes("in " + name));
        }
        for (int size : SIZES) {
            tree.put("sizes/" + size, random(size, size));
        }
        for (int i = 0; i < MANY; i++) {
            tree.put("many/" + i, bytes("entry " + i));
        }
        for (Map.Entry<String, byte[]> file : tree.entrySet()) {
            store.put("tree/" + file.getKey(), file.getValue());
        }
        for (int size : NEW_SIZES) {
            store.put("changing/" + size, random(OLD_SIZE, 1));
        }
        mount = Mount.of(store, "--ttl", "forever");
    }

    @AfterAll
    void unmount() throws IOException {
        try (TestOrigin stopped = store) {
            if (mount != null) {
                mount.close();
            }
        }
    }

    @Test
    void oneTreeReadsBackExactly() throws IOException {
        Path top = mount.file("tree");
        try (Stream<Path> all = Files.walk(top)) {
            assertThat(all.filter(Files::isRegularFile)
                            .map(file -> RawPaths.toText(top.relativize(file)))
                            .sorted())
                    .containsExactlyElementsOf(tree.keySet());
        }
        for (Map.Entry<String, byte[]> file : tree.entrySet()) {
            byte[] content = Files.readAllBytes(top.resolve(RawPaths.toPath(file.getKey())));
            assertThat(Arrays.mismatch(content, file.getValue()))
                    .as(file.getKey())
                    .isEqualTo(-1);
        }
    }

    /** Nothing but the reads themselves can notice the change, since attributes are believed for ever. */
    @Test
    void anObjectReplacedInMidReadNeverGivesMixedBytes() throws IOException {
        for (int size : NEW_SIZES) {
            replaceInMidRead(size);
        }
    }

    private void replaceInMidRead(int newSize) throws IOException {
        String path = "changing/" + newSize;
        byte[] before = random(OLD_SIZE, 1);
        byte[] after = random(newSize, 2);

        try (FileChannel old = FileChannel.open(mount.file(path))) {
            ByteBuffer got = ByteBuffer.allocate(before.length).limit(4096);
            old.read(got);
            awaitNewClockTick();
            store.put(path, after);
            got.limit(before.length);
            assertThatThrownBy(() -> {
                        int count = 0;
                        while (got.hasRemaining() && count >= 0) {
                            count = old.read(got);
                        }
                    })
                    .isInstanceOf(IOException.class);
            assertThat(Arrays.mismatch(got.array(), 0, got.position(), before, 0, got.position()))
                    .isEqualTo(-1);
        }
        await().atMost(Duration.ofSeconds(60))
                .ignoreExceptions()
                .until(() -> Arrays.equals(Files.readAllBytes(mount.file(path)), after));
    }

    /** For stores whose {@link TestOrigin#put} cannot make two versions within one tick of their clock. */
    protected void awaitNewClockTick() {}
}
