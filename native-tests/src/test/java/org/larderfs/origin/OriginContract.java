package org.larderfs.origin;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowable;
import static org.larderfs.origin.OriginCalls.assertFails;
import static org.larderfs.origin.OriginCalls.bytes;
import static org.larderfs.origin.OriginCalls.list;
import static org.larderfs.origin.OriginCalls.random;
import static org.larderfs.origin.OriginCalls.read;
import static org.larderfs.origin.OriginCalls.readAll;
import static org.larderfs.origin.OriginCalls.slice;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.StandardOpenOption;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.Timeout;
import org.larderfs.internal.origin.Body;
import org.larderfs.internal.origin.Origin;
import org.larderfs.internal.origin.OriginSettings;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;
import org.larderfs.servers.DirectoryTestOrigin;
import org.larderfs.servers.TestOrigin;

/** What every origin must do. The tests of a class share one store, each in a directory of its own. */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
@Timeout(120)
public abstract class OriginContract<T extends TestOrigin> {
    /** Names that URLs, HTML, XML or shells treat specially. */
    public static final List<String> ODD_NAMES = List.of(
            "50% off.txt",
            "t:1.txt",
            "a b",
            "a%20b",
            "a+b",
            "a#b",
            "a?b",
            "a&b",
            "a&amp;b",
            "a;b=c",
            "v[1].txt",
            "<q>\"'",
            "-dash",
            "back\\slash",
            "größe.txt",
            "資料.txt",
            "\uD83E\uDD6B",
            "\u00e9",
            "e\u0301",
            "n".repeat(79) + "1",
            "n".repeat(79) + "2");

    protected T store;
    protected Origin origin;

    protected abstract T start() throws Exception;

    /** For a server that cannot hold or serve some of them. */
    protected List<String> oddNames() {
        return ODD_NAMES;
    }

    @BeforeAll
    void startStore() throws Exception {
        store = start();
        origin = store.open();
    }

    @AfterAll
    void stopStore() throws IOException {
        try (TestOrigin stopped = store) {
            origin.close();
        }
    }

    @Test
    void theStartOfAFileThatHasGrownIsRead() throws IOException {
        store.put("grown/f", bytes("start"));
        ObjectPath path = ObjectPath.of("grown/f");
        Attributes start = origin.stat(path);
        if (store instanceof DirectoryTestOrigin served) {
            Files.writeString(served.file("grown/f"), " and more", StandardOpenOption.APPEND);
        } else {
            store.put("grown/f", bytes("start and more"));
        }

        ByteBuffer bytes = ByteBuffer.allocate(5);
        try (Body body = origin.readStart(path, start, new Range(0, 5))) {
            while (bytes.hasRemaining()) {
                body.read(bytes);
            }
        }
        assertThat(bytes.array()).isEqualTo(bytes("start"));
    }

    @Test
    void statTellsFilesFromDirectories() throws IOException {
        store.put("stat/dir/file", bytes("12345"));
        store.put("stat/empty", new byte[0]);

        assertThat(origin.stat(ObjectPath.ROOT).kind()).isEqualTo(Kind.DIRECTORY);
        assertThat(origin.stat(ObjectPath.of("stat/dir")).kind()).isEqualTo(Kind.DIRECTORY);
        Attributes file = origin.stat(ObjectPath.of("stat/dir/file"));
        assertThat(file.kind()).isEqualTo(Kind.FILE);
        assertThat(file.sizeBytes()).isEqualTo(5);
        assertThat(file.mtimeNanos()).isPositive();
        Attributes empty = origin.stat(ObjectPath.of("stat/empty"));
        assertThat(empty.kind()).isEqualTo(Kind.FILE);
        assertThat(empty.sizeBytes()).isZero();
    }

    @Test
    void whatIsMissingIsNotFound() throws IOException {
        store.put("missing/present", bytes("x"));

        assertFails(Reason.NOT_FOUND, () -> origin.stat(ObjectPath.of("missing/absent")));
        assertFails(Reason.NOT_FOUND, () -> origin.stat(ObjectPath.of("missing/pres")));
        assertFails(Reason.NOT_FOUND, () -> list(origin, "missing/absent"));
    }

    @Test
    void listingHasTheDirectChildrenAndAgreesWithStat() throws IOException {
        store.put("list/a", bytes("1"));
        store.put("list/sub/deep/b", bytes("22"));
        store.put("list/sub2", bytes("333"));
        store.put("list2/other", bytes("4444"));

        assertThat(list(origin, "list")).isEqualTo(Map.of("a", Kind.FILE, "sub", Kind.DIRECTORY, "sub2", Kind.FILE));
        assertThat(list(origin, "")).containsEntry("list", Kind.DIRECTORY);
        Map<String, Attributes> listed = new HashMap<>();
        origin.list(ObjectPath.of("list"), (name, kind, attributes) -> listed.put(name, attributes));
        for (String name : List.of("a", "sub2")) {
            Attributes stat = origin.stat(ObjectPath.of("list/" + name));
            if (listed.get(name) != null) {
                assertThat(listed.get(name).matches(stat)).as(name).isTrue();
                assertThat(listed.get(name).mtimeNanos()).isEqualTo(stat.mtimeNanos());
            }
        }
    }

    @Test
    void theSinkCanEndAListing() throws IOException {
        store.put("sink/a", bytes("1"));
        LarderException enough = new LarderException(Reason.BAD_REPLY, "too many entries");

        assertThat(catchThrowable(() -> origin.list(ObjectPath.of("sink"), (name, kind, attributes) -> {
                    throw enough;
                })))
                .isSameAs(enough);
    }

    @Test
    void oddNamesStayApart() throws IOException {
        for (String name : oddNames()) {
            store.put("odd/" + name, bytes(name));
            store.put("odd dirs/" + name + "/in", bytes(name));
        }

        assertThat(list(origin, "odd").keySet()).containsExactlyInAnyOrderElementsOf(oddNames());
        assertThat(list(origin, "odd dirs").keySet()).containsExactlyInAnyOrderElementsOf(oddNames());
        List<String> urls = new ArrayList<>();
        for (String name : oddNames()) {
            assertThat(readAll(origin, "odd/" + name)).as(name).isEqualTo(bytes(name));
            assertThat(list(origin, "odd dirs/" + name)).as(name).containsOnlyKeys("in");
            urls.add(origin.url(ObjectPath.of("odd/" + name)));
        }
        assertThat(urls).doesNotHaveDuplicates();
    }

    @Test
    void rangesAreExactAlsoInParallel() throws Exception {
        byte[] content = random((1 << 20) + 1, 1);
        store.put("ranges/f", content);
        ObjectPath path = ObjectPath.of("ranges/f");
        Attributes attributes = origin.stat(path);
        List<Range> ranges = new ArrayList<>(
                List.of(new Range(0, 1), new Range(content.length - 1, 1), new Range(0, content.length)));
        for (int i = 0; i < 13; i++) {
            ranges.add(new Range(i * 70_001L, 65_537));
        }

        ExecutorService threads = Executors.newFixedThreadPool(8);
        try {
            List<Future<byte[]>> results = threads.invokeAll(ranges.stream()
                    .<Callable<byte[]>>map(range -> () -> read(origin, path, attributes, range))
                    .toList());
            for (int i = 0; i < ranges.size(); i++) {
                assertThat(results.get(i).get()).isEqualTo(slice(content, ranges.get(i)));
            }
        } finally {
            threads.shutdown();
        }
    }

    @Test
    void abandonedReadsLeakNothing() throws IOException {
        byte[] content = random(200_000, 2);
        store.put("abandoned/f", content);
        ObjectPath path = ObjectPath.of("abandoned/f");
        Attributes attributes = origin.stat(path);

        for (int i = 0; i < OriginSettings.REQUESTS_MAX + 2; i++) {
            try (Body body = origin.read(path, attributes, new Range(0, content.length))) {
                ByteBuffer first = ByteBuffer.allocate(1);
                body.read(first);
                assertThat(first.get(0)).isEqualTo(content[0]);
            }
        }
        assertThat(readAll(origin, "abandoned/f")).isEqualTo(content);
    }

    @Test
    void aReplacedObjectIsStaleWhateverItsSize() throws IOException {
        ObjectPath path = ObjectPath.of("replaced/f");
        for (int size : new int[] {5000, 100, 9000}) {
            store.put("replaced/f", random(5000, 3));
            Attributes old = origin.stat(path);
            awaitNewClockTick();
            store.put("replaced/f", random(size, 4));

            assertFails(Reason.STALE, () -> read(origin, path, old, new Range(4000, 1000)));
            assertThat(origin.stat(path).matches(old)).isFalse();
            assertThat(readAll(origin, "replaced/f")).isEqualTo(random(size, 4));
        }
    }

    @Test
    void aDeletedObjectCannotBeRead() throws IOException {
        store.put("deleted/f", bytes("content"));
        ObjectPath path = ObjectPath.of("deleted/f");
        Attributes old = origin.stat(path);
        store.delete("deleted/f");

        assertThat(catchThrowable(() -> read(origin, path, old, new Range(0, 7))))
                .isInstanceOfSatisfying(
                        LarderException.class, e -> assertThat(e.reason()).isIn(Reason.NOT_FOUND, Reason.STALE));
    }

    @Test
    void vectorsAreExactOrRefused() throws IOException {
        byte[] content = random(300_000, 5);
        store.put("vector/f", content);
        ObjectPath path = ObjectPath.of("vector/f");
        Attributes attributes = origin.stat(path);
        List<Range> ranges =
                List.of(new Range(0, 10), new Range(10, 5), new Range(20, 4096), new Range(200_000, 100_000));
        List<ByteBuffer> buffers = ranges.stream()
                .map(range -> ByteBuffer.allocate((int) range.length()))
                .toList();

        if (!hasVectorReads()) {
            assertFails(Reason.UNSUPPORTED, () -> origin.readVector(path, attributes, ranges, buffers));
            assertThat(origin.vectorRangesMax()).isEqualTo(1);
            return;
        }
        assertThat(origin.vectorRangesMax()).isGreaterThanOrEqualTo(ranges.size());
        origin.readVector(path, attributes, ranges, buffers);
        for (int i = 0; i < ranges.size(); i++) {
            assertThat(buffers.get(i).array()).isEqualTo(slice(content, ranges.get(i)));
        }
    }

    protected boolean hasVectorReads() {
        return false;
    }

    /** For stores whose {@link TestOrigin#put} cannot make two versions within one tick of their clock. */
    protected void awaitNewClockTick() {}
}
