package org.larderfs.mount;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/** The packages that this build has made. */
final class Packages {
    private Packages() {}

    static Path deb() throws IOException {
        return built("larder_*.deb");
    }

    /** {@code bin/test} has it made only for the long tests. */
    static Path tarball() throws IOException {
        return built("larder-*.tar.gz");
    }

    private static Path built(String glob) throws IOException {
        Requirements.need(System.getProperty("quick") == null, "-Dquick builds no packages");
        List<Path> found = new ArrayList<>();
        try (DirectoryStream<Path> files =
                Files.newDirectoryStream(Mount.CHECKOUT.resolve("fuse-daemon/target"), glob)) {
            files.forEach(found::add);
        }
        assertThat(found).as(glob).hasSize(1);
        return found.get(0);
    }
}
