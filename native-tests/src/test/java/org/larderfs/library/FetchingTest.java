package org.larderfs.library;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;
import static org.larderfs.origin.OriginCalls.random;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;
import org.larderfs.LarderFile;
import org.larderfs.Precache;
import org.larderfs.internal.task.Clock;
import org.larderfs.model.LarderException;
import org.larderfs.model.Prefetch;
import org.larderfs.model.UsedName;
import org.larderfs.servers.MockServer;
import org.larderfs.stats.PathReport;
import org.larderfs.stats.Status;
import org.larderfs.stats.WarmReport;

/** What reaches the origin under the user's limits, on a guess, and after a replay. */
class FetchingTest extends LibraryFixture {
    private static final int READ_BYTES = 128 << 10;

    @Test
    void withPrefetchOffOnlyWhatIsAskedIsFetched() throws IOException {
        server.put("small", random(500_000, 2));
        Client client = open(server.settings().prefetch(Prefetch.OFF));
        stream(client, "f", 3 * MIB / 2);
        stream(client, "small", READ_BYTES);
        await().until(() -> server.traffic().bodyBytes() == 3 * MIB / 2 + READ_BYTES);
        assertThat(client.larder.status().guesses().guessedBytes()).isZero();
    }

    @Test
    void theRestOfADirectoryIsFetchedOnlyWithPrefetchAutoAndTheStatusCountsItsUse() throws IOException {
        for (int i = 0; i < 20; i++) {
            server.put("set/" + i + ".jpg", random(READ_BYTES, i));
        }
        Client cautious = open(server.settings().prefetch(Prefetch.STREAMS));
        Client bold = open(server.settings());
        for (Client client : List.of(cautious, bold)) {
            client.larder.list("set");
            for (int i : new int[] {7, 3, 15, 0}) {
                stream(client, "set/" + i + ".jpg", READ_BYTES);
            }
        }
        await().until(() -> bold.larder.status().origin().bytesFetched() == 20L * READ_BYTES);
        assertThat(cautious.larder.status().origin().bytesFetched()).isEqualTo(4L * READ_BYTES);
        Status.Guesses before = bold.larder.status().guesses();
        stream(bold, "set/9.jpg", READ_BYTES);
        assertThat(before.guessedBytes()).isGreaterThanOrEqualTo(16L * READ_BYTES);
        assertThat(bold.larder.status().guesses().usedBytes()).isEqualTo(before.usedBytes() + READ_BYTES);
    }

    @Test
    void oneConnectionServesAStreamAWarmAndTheirLookupsInTurn() throws IOException {
        for (int i = 0; i < 10; i++) {
            server.put("set/" + i, random(1000, i));
        }
        AtomicInteger waiting = new AtomicInteger();
        AtomicInteger most = new AtomicInteger();
        server.intercept(exchange -> {
            most.accumulateAndGet(waiting.incrementAndGet(), Math::max);
            Clock.SYSTEM.sleep(TimeUnit.MILLISECONDS.toNanos(3));
            waiting.decrementAndGet();
            return false;
        });
        Client client = open(server.settings().connections(1));
        Precache.Warming warming = client.larder.precache().warm(List.of("set"), Set.of());
        stream(client, "f", 12 * MIB);
        assertThat(warming.await(Duration.ofMinutes(1)).readyFiles()).isEqualTo(10);
        assertThat(most).hasValue(1);
    }

    @Test
    void aStreamIsNoFasterThanTheBandwidth() throws IOException {
        Client client = open(server.settings().bandwidth(8 * MIB));
        long startNanos = System.nanoTime();
        stream(client, "f", 4 * MIB);
        assertThat(Duration.ofNanos(System.nanoTime() - startNanos)).isGreaterThan(Duration.ofMillis(400));
    }

    @Test
    void aWarmFetchesAndChecksASmallFileInOneRequest() throws IOException {
        server.digests(true);
        server.put("small", random(1000, 2));
        Client client = open(server.settings());
        client.larder.stat("small");
        server.resetTraffic();
        assertThat(warm(client, "small", Set.of()).readyFiles()).isEqualTo(1);
        assertThat(server.requests()).extracting(MockServer.Seen::method).containsExactly("GET");
        assertThat(client.larder.precache().info("small").originChecksums()).isNotEmpty();
    }

    @Test
    void aForcedWarmAndARefreshRenewTheMetadataOfAnUnchangedFileWithoutFetchingIt() throws IOException {
        server.put("small", random(1000, 2));
        Client client = open(server.settings());
        warm(client, "small", Set.of());
        assertThat(client.larder.precache().info("small").originChecksums()).isEmpty();
        server.digests(true);
        warm(client, "small", Set.of());
        assertThat(client.larder.precache().info("small").originChecksums()).isEmpty();

        warm(client, "small", Set.of(Precache.Option.FORCE));
        client.restart(() -> server.digests(false));
        assertThat(client.larder.precache().info("small").originChecksums()).isNotEmpty();

        client.larder.refresh("");
        PathReport renewed = client.larder.precache().info("small");
        assertThat(renewed.originChecksums()).isEmpty();
        assertThat(renewed.state()).isEqualTo(PathReport.State.READY);
        assertThat(sentBytes()).isEqualTo(1000);
    }

    @Test
    void aReplayOfNamesSparesTheJobItsLookupsListingsAndMisses() throws IOException {
        server.put("lib/a/one", random(10, 1));
        server.put("lib/b/two", random(10, 2));
        Client first = open(server.settings());
        lookAround(first);
        first.restart(() -> {});
        List<UsedName> names = first.larder.usedNames(List.of("lib"));
        assertThat(names)
                .containsExactly(
                        new UsedName("lib/a", UsedName.Use.LISTING),
                        new UsedName("lib/b/two", UsedName.Use.LOOKUP),
                        new UsedName("lib/b/none", UsedName.Use.MISSING));

        Client second = open(server.settings().prefetch(Prefetch.OFF));
        assertThat(second.larder.replay(names, List.of(), progress -> {})).isEmpty();
        server.resetTraffic();
        lookAround(second);
        assertThat(server.requests()).isEmpty();

        first.larder.precache().evict("lib/b");
        assertThat(first.larder.usedNames(List.of("lib"))).hasSize(1);
    }

    private static void lookAround(Client client) throws IOException {
        client.larder.list("lib/a");
        client.larder.stat("lib/b/two");
        assertThatThrownBy(() -> client.larder.stat("lib/b/none")).isInstanceOf(LarderException.class);
    }

    private static WarmReport warm(Client client, String path, Set<Precache.Option> options) throws IOException {
        return client.larder.precache().warm(List.of(path), options).await(Duration.ofMinutes(1));
    }

    private void stream(Client client, String path, int bytes) throws IOException {
        ByteBuffer read = ByteBuffer.allocate(bytes);
        try (LarderFile file = client.larder.open(path)) {
            while (read.position() < bytes) {
                file.read(read.limit(read.position() + READ_BYTES), read.position());
            }
        }
        assertThat(Arrays.mismatch(read.array(), Arrays.copyOf(server.get(path), bytes)))
                .isEqualTo(-1);
    }
}
