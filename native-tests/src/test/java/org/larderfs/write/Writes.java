package org.larderfs.write;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.stream.Stream;
import org.larderfs.daemon.control.ControlClient;
import org.larderfs.daemon.control.SyncHandler;
import org.larderfs.daemon.fuse.MountTable;
import org.larderfs.mount.Mount;
import org.larderfs.servers.DirectoryTestOrigin;
import org.larderfs.servers.MockServer;
import org.larderfs.servers.S3Proxy;
import org.larderfs.servers.TestOrigin;

/** What the tests of writable mounts share. */
final class Writes {
    static final int MIB = 1 << 20;

    private Writes() {}

    static TestOrigin origin(String kind) throws IOException {
        return switch (kind) {
            case "dav" -> MockServer.start("dav");
            case "s3" -> new S3Proxy();
            default -> new DirectoryTestOrigin();
        };
    }

    static byte[] random(int size, long seed) {
        byte[] bytes = new byte[size];
        new Random(seed).nextBytes(bytes);
        return bytes;
    }

    static byte[] bytes(String text) {
        return text.getBytes(StandardCharsets.UTF_8);
    }

    /** Runs {@code larder sync}, which must succeed. */
    static void settle(Mount mount) throws IOException {
        mount.call(SyncHandler.COMMAND, "");
    }

    /** Runs {@code larder sync}, which must end with status 1, and gives what it reported. */
    static List<String> unsent(Mount mount) throws IOException {
        List<String> problems = new ArrayList<>();
        int status = ControlClient.call(
                MountTable.at(mount.root()).orElseThrow(), SyncHandler.COMMAND, "", event -> {}, problems::add);
        assertThat(status).as("status of sync").isEqualTo(1);
        return problems;
    }

    /** Asserts that a directory of the origin has just the files of a local one. */
    static void assertSameTree(TestOrigin origin, String directory, Path expected) throws IOException {
        try (Stream<Path> all = Files.walk(expected)) {
            List<String> names = all.filter(Files::isRegularFile)
                    .map(file -> expected.relativize(file).toString())
                    .toList();
            assertThat(origin.files(directory)).containsExactlyInAnyOrderElementsOf(names);
            for (String name : names) {
                assertThat(expected.resolve(name)).hasBinaryContent(origin.get(directory + "/" + name));
            }
        }
    }

    /** Makes a repository with this many files in {@code repo}, in the mount's home. */
    static void makeRepository(Mount mount, int files) throws IOException {
        mount.sh("""
                git init -q repo; cd repo
                for i in $(seq %d); do mkdir -p d$((i %% 5)); seq $i 3000 > d$((i %% 5))/f$i; done
                chmod +x d1/f1
                git add .; git -c user.name=t -c user.email=t@example.org commit -qm first
                """.formatted(files)).ok();
    }
}
