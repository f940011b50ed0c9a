package org.larderfs.origin;

import static org.assertj.core.api.Assertions.assertThat;
import static org.larderfs.origin.OriginCalls.assertFails;
import static org.larderfs.origin.OriginCalls.bytes;
import static org.larderfs.origin.OriginCalls.list;

import java.io.IOException;
import java.util.HashMap;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.larderfs.internal.origin.Origin.ListingSink;
import org.larderfs.internal.origin.Origin.TreeSink;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.servers.S3Mock;

/** One flat listing gives each directory what a listing of its own would. */
class S3TreeListingTest extends S3MockFixture {
    private final Map<String, Map<String, Kind>> entries = new HashMap<>();
    private final Map<String, Integer> requestsWhenComplete = new HashMap<>();

    @BeforeEach
    void fill() {
        Stream.of(
                        "t/a-b",
                        "t/a/",
                        "t/a/x/y/z",
                        "t/a.rclonelink",
                        "t/a0",
                        "t/e/",
                        "t/l.rclonelink",
                        "t/o//x",
                        "t/o/../y")
                .forEach(key -> store.put(key, bytes("x")));
        IntStream.range(0, 1200).forEach(i -> store.put("t/many/" + i, bytes("x")));
    }

    @Test
    void aDirectoryIsCompleteOnceTheKeysHavePassedIt() throws IOException {
        listTree("t");

        assertThat(requestsWhenComplete)
                .isEqualTo(Map.of("t/a/x/y", 1, "t/a/x", 1, "t/a", 1, "t/e", 1, "t/many", 2, "t/o", 2, "t", 2));
        assertEntriesAreThoseOfPlainListings();
        assertFails(Reason.NOT_FOUND, () -> listTree("missing"));
    }

    @Test
    void groupsThatWereNotAskedForAreListedInTurn() throws IOException {
        on("LIST", call -> call.query.put("delimiter", "/"));
        listTree("t");

        assertThat(requestsWhenComplete).hasSize(7);
        assertEntriesAreThoseOfPlainListings();
    }

    @Test
    void withoutAnOrderNothingIsCompleteBeforeTheEnd() throws IOException {
        String keys = Stream.of("t/b/1", "t/a/1", "t/b/2")
                .map("<Contents><Key>%s</Key></Contents>"::formatted)
                .collect(Collectors.joining());
        on("LIST", call -> call.reply(200, S3Mock.page(false, null, keys)));
        listTree("t");

        assertThat(entries.get("t/b")).containsOnlyKeys("1", "2");
        assertThat(origin.listsTrees()).isFalse();
    }

    private void assertEntriesAreThoseOfPlainListings() throws IOException {
        for (String directory : requestsWhenComplete.keySet()) {
            assertThat(entries.get(directory)).isEqualTo(list(origin, directory));
        }
    }

    private void listTree(String root) throws IOException {
        origin.listTree(ObjectPath.of(root), new TreeSink() {
            @Override
            public ListingSink entriesOf(ObjectPath directory) {
                Map<String, Kind> names = entries.computeIfAbsent(directory.text(), path -> new TreeMap<>());
                return (name, kind, attributes) -> {
                    assertThat(requestsWhenComplete).doesNotContainKey(directory.text());
                    names.put(name, kind);
                };
            }

            @Override
            public void complete(ObjectPath directory) {
                assertThat(requestsWhenComplete.put(
                                directory.text(), store.calls().size()))
                        .isNull();
            }
        });
    }
}
