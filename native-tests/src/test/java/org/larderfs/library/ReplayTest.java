package org.larderfs.library;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.larderfs.origin.OriginCalls.random;

import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.larderfs.model.FileRanges;
import org.larderfs.model.Range;
import org.larderfs.stats.ReplayProgress;

class ReplayTest extends LibraryFixture {
    private static final List<Range> JOB = Client.scattered(40, 3000, CONTENT.length);
    private static final byte[] SMALL = random(5000, 3);

    @Test
    void aProfileListsWhatWasReadInOrderAndNotWhatWasFetchedAhead() throws IOException {
        server.put("d/small", SMALL);
        Client client = open(server.settings());
        client.read("f", CONTENT, new Range(11 * MIB, 10));
        client.read("d/small", SMALL, new Range(5, 5));
        client.stream("f", Arrays.copyOf(CONTENT, 2 * MIB + 5));
        client.readv("f", CONTENT, List.of(new Range(10 * MIB, 1), new Range(11 * MIB + 10, 10)));
        client.sync();
        assertThat(client.fetchedBytes()).isGreaterThan(3 * MIB);

        client.restart(() -> {});
        client.read("d/small", SMALL, new Range(0, 1));

        FileRanges small = new FileRanges("d/small", List.of(new Range(5, 5), new Range(0, 1)));
        assertThat(client.larder.profile(List.of("")))
                .containsExactly(
                        new FileRanges(
                                "f",
                                List.of(new Range(11 * MIB, 20), new Range(0, 2 * MIB + 5), new Range(10 * MIB, 1))),
                        small);
        assertThat(client.larder.profile(List.of("d", "d/small"))).containsExactly(small);
    }

    @Test
    void aNewVersionStartsANewProfileAndAReplayIsNoPartOfIt() throws IOException {
        Client client = open(server.settings().ttl(Duration.ZERO));
        client.read("f", CONTENT, new Range(1, 1));
        server.put("f", CONTENT);

        client.replay("f", JOB);
        client.read("f", CONTENT, new Range(7, 1));

        assertThat(client.larder.profile(List.of("f"))).containsExactly(new FileRanges("f", List.of(new Range(7, 1))));
    }

    @Test
    void wholeBlocksGoToBlocksAndTheRestToTheJournalExactlyAndOnce() throws IOException {
        Client client = open(server.settings());
        List<Range> ranges = List.of(
                new Range(MIB - 10, 6 * MIB + 20),
                new Range(5, 5),
                new Range(2 * MIB, 9),
                new Range(CONTENT.length - 4, 100),
                new Range(1L << 50, 1));
        List<ReplayProgress> reports = new ArrayList<>();

        assertThat(client.larder.replay(List.of(new FileRanges("f", ranges)), reports::add))
                .isEmpty();
        assertThat(client.replay("f", ranges)).isEmpty();
        client.read("f", CONTENT, ranges.get(0), ranges.get(1));

        assertThat(client.fetchedBytes()).isEqualTo(6 * MIB + 29);
        assertThat(objectDirectory(client, "f").resolve("journal")).hasSize(64 + 4 * 16 + 29);
        assertThat(client.larder.status().reads().hitRate()).isEqualTo(100);
        assertThat(reports).extracting(ReplayProgress::bytesDone).isSorted().endsWith(6L * MIB + 126);
    }

    @Test
    void withoutJournalsTheJobStillHits() throws IOException {
        Client client = open(server.settings().journal(false));
        assertThat(client.replay("f", JOB)).isEmpty();
        long fetched = client.fetchedBytes();

        client.read("f", CONTENT, JOB.toArray(Range[]::new));

        assertThat(client.fetchedBytes()).isEqualTo(fetched);
    }

    @Test
    void aProfileThatIsLargerThanTheCacheSaysSo() throws IOException {
        Client client = open(server.settings().cacheSizeBytes(4 * MIB));

        assertThat(client.replay("f", List.of(new Range(0, CONTENT.length))))
                .singleElement()
                .asString()
                .contains("did not stay in the cache");
    }

    @Test
    void aWatcherThatThrowsEndsTheReplay() throws IOException {
        Client client = open(server.settings());
        List<FileRanges> files = new ArrayList<>();
        for (int i = 0; i < 200; i++) {
            files.add(new FileRanges("missing" + i, JOB));
        }
        server.delay(Duration.ofMillis(300));

        assertThatThrownBy(() -> client.larder.replay(files, progress -> {
                    throw new IOException("enough");
                }))
                .hasMessage("enough");

        assertThat(server.requests()).noneMatch(request -> request.path().contains("missing199"));
    }
}
