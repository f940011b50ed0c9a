package org.larderfs.servers;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.attribute.FileTime;
import java.nio.file.attribute.PosixFilePermissions;
import java.time.Instant;
import java.util.Comparator;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.Stream;
import org.larderfs.internal.origin.file.RawPaths;

/** A temporary directory as an origin, and the base of every server that serves one. Closing deletes it. */
public class DirectoryTestOrigin implements TestOrigin {
    private final AtomicLong mtimeSeconds =
            new AtomicLong(Instant.parse("2020-01-01T00:00:00Z").getEpochSecond());
    private final Path home;
    private final Path root;

    public DirectoryTestOrigin() throws IOException {
        home = Files.createTempDirectory("larder-origin");
        root = Files.createDirectory(home.resolve("root"));
        // Servers and daemons may run as another user.
        Files.setPosixFilePermissions(home, PosixFilePermissions.fromString("rwxr-xr-x"));
        Files.setPosixFilePermissions(root, PosixFilePermissions.fromString("rwxrwxrwx"));
    }

    /** What is served. Tests may fill it directly. */
    public Path root() {
        return root;
    }

    /** Beside the root, for configuration and logs. */
    public Path home() {
        return home;
    }

    public Path file(String path) {
        return path.isEmpty() ? root : root.resolve(RawPaths.toPath(path));
    }

    @Override
    public String spec() {
        return root.toString();
    }

    /** Each version gets a second of its own, long ago, so that servers with coarse clocks tell them apart. */
    @Override
    public void put(String path, byte[] content) throws IOException {
        long seconds = mtimeSeconds.incrementAndGet();
        Path staged = Files.write(home.resolve("staged-" + seconds), content);
        Files.setLastModifiedTime(staged, FileTime.from(Instant.ofEpochSecond(seconds)));
        Files.createDirectories(file(path).getParent());
        Files.move(staged, file(path), StandardCopyOption.ATOMIC_MOVE);
    }

    @Override
    public void delete(String path) throws IOException {
        Files.delete(file(path));
    }

    @Override
    public byte[] get(String path) throws IOException {
        return Files.readAllBytes(file(path));
    }

    @Override
    public List<String> files(String directory) throws IOException {
        Path top = file(directory);
        try (Stream<Path> all = Files.walk(top)) {
            return all.filter(file -> !Files.isDirectory(file, LinkOption.NOFOLLOW_LINKS))
                    .map(file -> RawPaths.toText(top.relativize(file)))
                    .sorted()
                    .toList();
        }
    }

    @Override
    public void close() throws IOException {
        deleteTree(home);
    }

    static void deleteTree(Path top) throws IOException {
        try (Stream<Path> all = Files.walk(top)) {
            for (Path file : all.sorted(Comparator.reverseOrder()).toList()) {
                Files.deleteIfExists(file);
            }
        }
    }
}
