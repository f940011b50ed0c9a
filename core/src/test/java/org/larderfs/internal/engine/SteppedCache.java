package org.larderfs.internal.engine;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.time.Duration;
import java.util.List;
import java.util.SortedMap;
import java.util.TreeMap;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.larderfs.Changes;
import org.larderfs.Larder;
import org.larderfs.LarderFile;
import org.larderfs.WritableFile;
import org.larderfs.internal.origin.TemporaryNames;
import org.larderfs.internal.overlay.UnsentChange;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.task.FakeClock;
import org.larderfs.internal.task.Waits;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.WriteMode;

/** A writable cache of a directory, on a fake clock, whose uploads and commits happen only when a test asks. */
final class SteppedCache implements Closeable {
    final FakeClock clock = new FakeClock();
    final Faults faults = new Faults();
    final Path home;
    final Path origin;
    private Engine engine;
    private LarderImpl larder;

    SteppedCache(Path home) throws IOException {
        this.home = home;
        this.origin = Files.createDirectories(home.resolve("origin"));
    }

    /** The write delay is a minute unless the options say otherwise. */
    SteppedCache start(Consumer<EngineSettings> options) throws IOException {
        Faults.Run run = faults.newRun();
        EngineSettings settings = new EngineSettings(origin.toString());
        settings.cacheDir = home.resolve("cache");
        settings.write = WriteMode.BACK;
        settings.writeDelay = Duration.ofMinutes(1);
        settings.prefetch = org.larderfs.model.Prefetch.OFF;
        settings.clock = clock;
        settings.stepped = true;
        settings.originWrapper = run::around;
        settings.beforeCommit = run::beforeCommit;
        options.accept(settings);
        engine = Engine.open(settings);
        larder = new LarderImpl(engine);
        return this;
    }

    SteppedCache start() throws IOException {
        return start(settings -> {});
    }

    boolean isRunning() {
        return larder != null;
    }

    Larder larder() {
        return larder;
    }

    Changes changes() throws IOException {
        return larder.changes();
    }

    NamelessFiles nameless() {
        return larder.namelessFiles();
    }

    UnsentAccess unsent() {
        return larder.unsent();
    }

    /** Lets time pass, and then does what the background threads would. */
    void step(Duration time) throws IOException {
        clock.advance(time);
        engine.writes.step();
    }

    /** A reader gets its bytes before they are stored, so a fetch can outlast the call that began it. */
    void awaitFetches() throws IOException {
        assertThat(Waits.until(
                        Clock.SYSTEM,
                        Duration.ofMinutes(1),
                        () -> larder.status().queues().pending() == 0))
                .isTrue();
    }

    /** The kernel stamps files from a coarse clock, so one change may leave the ctime as it was. */
    void changeCtimeAtOrigin(String path) throws IOException {
        Path file = origin.resolve(path);
        Object before = Files.getAttribute(file, "unix:ctime");
        while (Files.getAttribute(file, "unix:ctime").equals(before)) {
            Files.delete(Files.createLink(home.resolve("backup"), file));
        }
    }

    List<String> sync() throws IOException {
        return larder.sync(backlog -> {});
    }

    WritableFile open(String path) throws IOException {
        try {
            return changes().open(path);
        } catch (LarderException e) {
            if (e.reason() != Reason.NOT_FOUND) {
                throw e;
            }
            return changes().create(path, 0644);
        }
    }

    static void append(WritableFile file, String text) throws IOException {
        file.write(
                ByteBuffer.wrap(text.getBytes(StandardCharsets.UTF_8)),
                file.attributes().sizeBytes());
    }

    /** Creates the file if need be. */
    void append(String path, String text) throws IOException {
        try (WritableFile file = open(path)) {
            append(file, text);
        }
    }

    static String read(LarderFile file) throws IOException {
        ByteBuffer bytes = ByteBuffer.allocate((int) file.attributes().sizeBytes());
        file.read(bytes, 0);
        return new String(bytes.array(), StandardCharsets.ISO_8859_1);
    }

    String read(String path) throws IOException {
        try (LarderFile file = larder.open(path)) {
            return read(file);
        } finally {
            awaitFetches();
        }
    }

    /** What can be saved of an unsent file, with zeros for the rest. */
    String export(UnsentChange change) throws IOException {
        byte[] saved = new byte[(int) change.sizeBytes()];
        unsent().export(change.path(), (offset, bytes) -> bytes.get(saved, (int) offset, bytes.remaining()));
        awaitFetches();
        return new String(saved, StandardCharsets.ISO_8859_1);
    }

    /** Another writer replaces a file at the origin. */
    void putAtOrigin(String path, String text) throws IOException {
        Files.createDirectories(origin.resolve(path).getParent());
        Files.move(
                Files.writeString(home.resolve("theirs"), text), origin.resolve(path), StandardCopyOption.ATOMIC_MOVE);
    }

    /** The content of every file at the origin, by path, without temporary ones. */
    SortedMap<String, String> originFiles() throws IOException {
        SortedMap<String, String> files = new TreeMap<>();
        try (Stream<Path> all = Files.walk(origin)) {
            for (Path file : all.filter(Files::isRegularFile).toList()) {
                if (!TemporaryNames.isTemporary(file.getFileName().toString())) {
                    files.put(origin.relativize(file).toString(), Files.readString(file, StandardCharsets.ISO_8859_1));
                }
            }
        }
        return files;
    }

    /** Nothing that the cache does from now on reaches its records or the origin. */
    void kill() throws IOException {
        faults.kill();
        close();
    }

    @Override
    public void close() throws IOException {
        LarderImpl closing = larder;
        larder = null;
        if (closing != null) {
            closing.close();
        }
    }
}
