package org.larderfs.mount;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.larderfs.servers.DirectoryTestOrigin;
import org.larderfs.servers.Nginx;
import org.larderfs.servers.S3Proxy;
import org.larderfs.servers.TestOrigin;
import org.larderfs.servers.Xrootd;

/** Case 38: names round-trip in a service's environment, which has no HOME and the C locale. */
class BareEnvironmentTest {
    private static final List<String> UNICODE = List.of("größe.txt", "資料.txt", "\uD83E\uDD6B", "\u00E9", "e\u0301");
    private static final List<String> BYTES =
            List.of("größe.txt", "資料.txt", "\uD83E\uDD6B", "\u00E9", "e\u0301", "latin\uDCE9");

    @Test
    void aDirectory() throws IOException {
        roundTrip(new DirectoryTestOrigin(), BYTES, true);
    }

    @Test
    void webDav() throws IOException {
        roundTrip(Nginx.start("dav"), UNICODE, true);
    }

    @Test
    @Tag("long")
    void http() throws IOException {
        roundTrip(Nginx.start("http"), BYTES, false);
    }

    @Test
    @Tag("long")
    void s3() throws IOException {
        roundTrip(new S3Proxy(), UNICODE, true);
    }

    @Test
    @Tag("long")
    void xrootd() throws IOException {
        roundTrip(Xrootd.start(), UNICODE, false);
    }

    private static void roundTrip(TestOrigin origin, List<String> names, boolean writable) throws IOException {
        List<String> launcher = new ArrayList<>(List.of(
                "env", "-i", "PATH=/usr/bin:/bin", "LC_ALL=C", "LARDER_NO_BUILD=1", "AWS_EC2_METADATA_DISABLED=true"));
        origin.environment().forEach((name, value) -> launcher.add(name + "=" + value));
        launcher.add(Mount.LAUNCHER.toString());
        try (origin;
                Mount mount = writable ? new Mount(origin, "--write", "back") : new Mount(origin)) {
            for (String name : names) {
                origin.put("in/" + name, (names.indexOf(name) + "\n").getBytes(StandardCharsets.UTF_8));
            }
            mount.launcher(launcher.toArray(String[]::new)).start();
            assertThat(mount.sh("cd $M/in; grep -a '' *").ok().lines())
                    .containsExactlyInAnyOrderElementsOf(names.stream()
                            .map(name -> name + ":" + names.indexOf(name))
                            .toList());
            if (writable) {
                mount.sh("cp -r $M/in $M/out").ok();
                assertThat(mount.stop()).isZero();
                assertThat(origin.files("out")).containsExactlyInAnyOrderElementsOf(names);
            }
        }
    }
}
