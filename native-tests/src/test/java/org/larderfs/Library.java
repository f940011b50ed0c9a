package org.larderfs;

import static org.assertj.core.api.Assertions.assertThat;

import com.sun.net.httpserver.HttpExchange;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import java.util.OptionalInt;
import java.util.Set;
import java.util.SplittableRandom;
import java.util.concurrent.Callable;
import java.util.concurrent.CountDownLatch;
import java.util.function.Consumer;
import java.util.function.Predicate;
import org.awaitility.Awaitility;
import org.larderfs.model.VolumeSpec;
import org.larderfs.servers.MockServer;
import org.larderfs.stats.PathReport;
import org.larderfs.stats.Status;
import org.larderfs.stats.WarmReport;

/** The library on a mock server, with its cache in a temporary directory: much cheaper than a mount. */
public final class Library implements AutoCloseable {
    static final int MIB = 1 << 20;

    final MockServer origin = MockServer.start("dav");
    Larder larder;
    private int versions;
    private Consumer<Settings> options = settings -> {};

    Library() throws IOException {}

    Path directory(String name) {
        return origin.home().resolve(name);
    }

    VolumeSpec volume(String name, int mebibytes, int quality) {
        return new VolumeSpec(directory(name), (long) mebibytes * MIB, OptionalInt.of(quality));
    }

    /** Closes the cache if it is open, and opens it with these options. */
    void open(Consumer<Settings> replacement) throws IOException {
        options = replacement;
        restart();
    }

    void restart() throws IOException {
        if (larder != null) {
            larder.close();
        }
        Settings settings = origin.settings().cacheDir(directory("cache"));
        options.accept(settings);
        larder = Larder.open(settings);
    }

    /** Puts a new version with other bytes. */
    byte[] put(String path, int sizeBytes) throws IOException {
        byte[] data = new byte[sizeBytes];
        new SplittableRandom(++versions).nextBytes(data);
        origin.put(path, data);
        return data;
    }

    byte[] read(String path) throws IOException {
        try (LarderFile file = larder.open(path)) {
            ByteBuffer data = ByteBuffer.allocate((int) file.attributes().sizeBytes());
            while (data.position() < data.capacity()) {
                file.read(data.limit(Math.min(data.capacity(), data.position() + (128 << 10))), data.position());
            }
            return data.array();
        }
    }

    /** Reads a file, checks it, and gives the bytes that this cost the origin. */
    long costOfReading(String path) throws IOException {
        origin.resetTraffic();
        assertThat(Arrays.mismatch(read(path), origin.get(path)))
                .as("first wrong byte")
                .isEqualTo(-1);
        larder.sync(backlog -> {});
        return origin.traffic().bodyBytes();
    }

    Precache.Warming start(String path, Precache.Option... how) throws IOException {
        return larder.precache().warm(List.of(path), Set.of(how));
    }

    WarmReport warm(String path, Precache.Option... how) throws IOException {
        return finish(start(path, how));
    }

    static WarmReport finish(Precache.Warming warming) throws IOException {
        WarmReport report = warming.await(Duration.ofMinutes(1));
        assertThat(report.finished()).as("%s has finished", report).isTrue();
        return report;
    }

    PathReport info(String path) throws IOException {
        return larder.precache().info(path);
    }

    /** A file's bytes in each volume, from the highest quality down. */
    List<Long> spread(String path) throws IOException {
        return info(path).places().stream()
                .filter(place -> !place.tier().isEmpty())
                .map(PathReport.Place::bytes)
                .toList();
    }

    Status.Jobs jobs() {
        return larder.status().jobs();
    }

    String problemOf(int volume) {
        return larder.status().volumes().get(volume).problem();
    }

    /** Holds back the matching requests for file data until the latch is counted down. */
    CountDownLatch hold(Predicate<HttpExchange> which) {
        CountDownLatch gate = new CountDownLatch(1);
        origin.intercept(exchange -> {
            if (exchange.getRequestMethod().equals("GET") && which.test(exchange)) {
                gate.await();
            }
            return false;
        });
        return gate;
    }

    void flipByte(String volume, long position) throws IOException {
        try (RandomAccessFile file =
                new RandomAccessFile(directory(volume).resolve("larder.blocks").toFile(), "rw")) {
            file.seek(position);
            int before = file.read();
            file.seek(position);
            file.write(~before);
        }
    }

    public static void eventually(Callable<Boolean> condition) {
        Awaitility.await()
                .pollInterval(Duration.ofMillis(20))
                .atMost(Duration.ofMinutes(1))
                .until(condition);
    }

    @Override
    public void close() throws IOException {
        try (origin) {
            if (larder != null) {
                larder.close();
            }
        }
    }
}
