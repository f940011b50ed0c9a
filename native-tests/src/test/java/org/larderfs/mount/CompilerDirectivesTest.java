package org.larderfs.mount;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.larderfs.servers.DirectoryTestOrigin;

/** The directives go in through the JDK's internals and fail silently, so only this shows a Java that refuses them. */
@Tag("long")
class CompilerDirectivesTest {
    @Test
    void aDaemonHasItsDirectives() throws IOException {
        Path jcmd = Path.of(System.getProperty("java.home"), "bin", "jcmd");
        try (DirectoryTestOrigin origin = new DirectoryTestOrigin();
                Mount mount = new Mount(origin)) {
            mount.environment("LARDER_JAVA_OPTS", "").start();
            String print = jcmd + " " + mount.daemon().pid() + " Compiler.directives_print";
            await().atMost(Duration.ofSeconds(30))
                    .untilAsserted(() -> assertThat(mount.sh(print).ok()).contains("com/sun/crypto/provider/"));
        }
    }
}
