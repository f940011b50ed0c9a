package org.larderfs.library;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;
import static org.larderfs.origin.OriginCalls.assertFails;
import static org.larderfs.origin.OriginCalls.random;

import java.io.IOException;
import java.net.URI;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.FileTime;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Set;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.larderfs.LarderFile;
import org.larderfs.Settings;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;
import org.larderfs.model.Rule;
import org.larderfs.mount.Result;
import org.larderfs.servers.Nginx;
import org.larderfs.stats.Status;

class SharedTierTest extends LibraryFixture {
    private static final List<Range> JOB = Client.scattered(1500, 500, CONTENT.length);

    @Test
    void blocksServeStreamsAndScatteredReadsAndAreNoOriginTraffic() throws IOException {
        fill();
        Client second = open(sharing());

        second.read("f", CONTENT, new Range(5 * MIB + 16_000, 1000), new Range(CONTENT.length - 1, 1));
        assertThat(second.shared().bytesRead()).isEqualTo(1001);
        second.stream("f", CONTENT);
        second.sync();

        assertThat(sentBytes()).isZero();
        assertThat(second.fetchedBytes()).isZero();
        assertThat(second.shared().hits()).isEqualTo(15);
        assertThat(second.shared().uploads()).isZero();
    }

    @Test
    void aLocalHitLeavesTheTierAlone() throws IOException {
        Client first = fill();
        Status.SharedStatus before = first.shared();
        for (Path entry : entries()) {
            Files.delete(entry);
        }

        first.stream("f", CONTENT);
        first.sync();

        assertThat(first.shared()).isEqualTo(before);
        assertThat(entries()).isEmpty();
    }

    @Test
    void aReplayThatOneMachineHasDoneCostsTheNextOneRequestForEachBatch() throws IOException {
        try (Nginx nginx = Nginx.start("http")) {
            nginx.put("f", CONTENT);
            Client first = open(sharing(nginx.settings()));
            // What the first machine happens to have must not change the blobs' names.
            first.read("f", CONTENT, JOB.get(3));
            assertThat(first.replay("f", JOB)).isEmpty();
            assertThat(first.sync()).isEmpty();
            Client second = open(sharing(nginx.settings()));
            Client without = open(sharing(nginx.settings()).vectorCache(false));

            assertThat(second.replay("f", JOB)).isEmpty();
            second.read("f", CONTENT, JOB.toArray(Range[]::new));
            without.replay("f", JOB);

            assertThat(second.fetchedBytes()).isZero();
            assertThat(second.shared().hits()).isEqualTo(2);
            assertThat(without.fetchedBytes()).isEqualTo(Range.total(JOB));
        }
    }

    @Test
    void aVectorIsSharedFromItsBlobWhenThereIsNoJournal() throws IOException {
        Client first = open(sharing().journal(false));
        first.readv("f", CONTENT, JOB.subList(0, 5));
        first.sync();
        Client second = open(sharing());

        second.readv("f", CONTENT, JOB.subList(0, 5));

        assertThat(second.fetchedBytes()).isZero();
    }

    @Test
    void damagedCutSwappedAndMissingEntriesAreMissesAndAreReplaced() throws IOException {
        fill();
        List<Path> blocks = entries().stream()
                .filter(entry -> entry.toFile().length() > MIB)
                .toList();
        Client.flip(blocks.get(0), 500_000);
        Files.write(blocks.get(1), new byte[10]);
        Files.copy(blocks.get(4), blocks.get(2), StandardCopyOption.REPLACE_EXISTING);
        Files.delete(blocks.get(3));
        Client second = open(sharing());

        second.stream("f", CONTENT);
        second.sync();
        assertThat(sentBytes()).isEqualTo(4 * MIB);
        assertThat(second.shared().damaged()).isEqualTo(3);
        open(sharing()).stream("f", CONTENT);

        assertThat(sentBytes()).isZero();
    }

    @Test
    void anotherVersionFindsNothing() throws IOException {
        fill();
        byte[] changed = random(CONTENT.length, 2);
        server.put("f", changed);
        Client second = open(sharing());

        second.stream("f", changed);

        assertThat(second.shared().hits()).isZero();
    }

    @Test
    void aRuleAndAProvisionalVersionKeepAnObjectOut() throws IOException {
        Rule refusing = new Rule("f", 0, Long.MAX_VALUE, Set.of(), Set.of("shared"), false, false);
        Client ruled = open(sharing().rule(refusing));
        ruled.stream("f", CONTENT);
        ruled.sync();
        // A reply that is dated within the second of the file's last change.
        server.etags((method, tag) -> null);
        server.put("fresh", new byte[10]);
        await().pollDelay(Duration.ZERO).until(() -> {
            Files.setLastModifiedTime(server.file("fresh"), FileTime.from(Instant.now()));
            ruled.larder.refresh("fresh");
            return ruled.larder.stat("fresh").version().provisional();
        });
        try (LarderFile file = ruled.larder.open("fresh")) {
            file.read(ByteBuffer.allocate(10), 0);
            ruled.sync();
            assertThat(entries()).hasSize(file.attributes().version().provisional() ? 0 : 1);
        }
    }

    @Test
    void aTierThatRefusesCostsNoReadAndSyncSaysWhatIsLeftUntilItWorks() throws IOException {
        Path share = home.resolve("unmounted");
        Client client = open(server.settings().sharedTier(share.resolve("tier").toString()));
        client.stream("f", CONTENT);

        assertThat(client.sync()).singleElement().asString().contains("13 entries could not be sent", "No such file");
        Files.createDirectory(share);

        assertThat(client.sync()).isEmpty();
        assertThat(client.shared().uploads()).isEqualTo(13);
        await().untilAsserted(() -> assertThat(client.shared().problem()).isEmpty());
    }

    @Test
    void aTierThatHangsIsLeftAloneAfterOneDeadline() throws IOException {
        fill();
        List<Path> entries = entries();
        for (Path entry : entries) {
            Files.delete(entry);
            // Opening a pipe that has no writer hangs, as a dead file server does.
            Result.of(new ProcessBuilder("mkfifo", entry.toString())).ok();
        }
        Client second = open(sharing().timeout(Duration.ofSeconds(10)));
        try {
            second.read("f", CONTENT, new Range(MIB, 10));

            assertThat(second.shared().problem()).contains("no answer within 666 ms");
            second.stream("f", CONTENT);
            assertThat(second.shared().hits()).isZero();
        } finally {
            for (Path entry : entries) {
                FileChannel pipe = FileChannel.open(entry, StandardOpenOption.READ, StandardOpenOption.WRITE);
                Files.delete(entry);
                pipe.close();
            }
            second.sync();
        }
    }

    @Test
    void aColdFileIsNoLongerWaitedForAndIsFoundAgainWhereTheTierHasIt() throws IOException {
        Client first = open(sharing());
        first.read("f", CONTENT, new Range(10 * MIB, 2 * MIB));
        first.sync();
        Client second = open(sharing());
        for (int block = 0; block < 4; block++) {
            second.read("f", CONTENT, new Range(block * MIB, 1));
        }

        second.read("f", CONTENT, new Range(10 * MIB, 1));
        assertThat(second.shared().hits()).isZero();

        AtomicInteger step = new AtomicInteger();
        await().pollInterval(Duration.ofMillis(50)).until(() -> {
            second.read("f", CONTENT, new Range(10 * MIB + step.incrementAndGet() * 300_007L % (2 * MIB - 1), 1));
            return second.shared().hits() > 0;
        });
    }

    @Test
    void badSettingsAreRefused() {
        assertFails(Reason.BAD_SETTINGS, () -> open(server.settings().sharedTier("http://127.0.0.1/x")))
                .contains("s3://BUCKET");
        assertFails(Reason.BAD_SETTINGS, () -> open(sharing().sharedTierEndpoint(URI.create(server.spec()))))
                .contains("--shared-tier s3://");
    }

    private Client fill() throws IOException {
        Client first = open(sharing());
        first.stream("f", CONTENT);
        assertThat(first.sync()).isEmpty();
        assertThat(first.shared().bytesUploaded()).isEqualTo(CONTENT.length);
        sentBytes();
        return first;
    }

    private Settings sharing() {
        return sharing(server.settings());
    }

    /** The long timeout keeps a busy machine from passing for a slow tier. */
    private Settings sharing(Settings settings) {
        return settings.sharedTier(home.resolve("shared").toString()).timeout(Duration.ofMinutes(5));
    }

    private List<Path> entries() throws IOException {
        try (Stream<Path> files = Files.walk(home.resolve("shared"))) {
            return files.filter(Files::isRegularFile).sorted().toList();
        }
    }
}
