package org.larderfs.mount;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.charset.StandardCharsets;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.larderfs.servers.S3Proxy;

/**
 * The tarball, unpacked far from where it was built under a name with a space. {@link OperationsGuideTest} runs it on a
 * machine without Java.
 */
@Tag("long")
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
class TarballTest {
    private S3Proxy origin;
    private Mount mount;

    @BeforeAll
    void unpack() throws IOException {
        String tarball = Packages.tarball().toString();
        origin = new S3Proxy();
        mount = new Mount(origin);
        mount.environment("TARBALL", tarball)
                .environment("JAVA_HOME", "/nonexistent")
                .environment("P", mount.home().resolve("my larder").toString())
                .launcher(mount.home().resolve("my larder/bin/larder").toString())
                .sh("mkdir \"$P\"; tar -C \"$P\" --strip-components 1 -xf \"$TARBALL\"")
                .ok();
    }

    @AfterAll
    void cleanUp() throws IOException {
        if (mount != null) {
            mount.close();
            origin.close();
        }
    }

    @Test
    void itsOwnJavaMountsInTheBackgroundFromTheStartUpCache() throws IOException {
        origin.put("old", "old\n".getBytes(StandardCharsets.UTF_8));
        // As on a large server, where Java would choose wide pointers that the cache was not made for.
        mount.environment("LARDER_JAVA_OPTS", "-XX:MaxRAM=256g -Xlog:class+load:file=classes-%p")
                .options("--daemon", "--write", "back")
                .larder(mount.arguments())
                .ok();

        String seen = mount.sh("""
                cat $M/old; echo new >$M/new
                pid=$("$P/bin/larder" status $M --json | grep -oP '"pid":\\K\\d+')
                readlink /proc/$pid/exe
                "$P/bin/larder" unmount $M
                grep -E ' org.larderfs.(daemon.cli.Main|internal.origin.s3.S3Origin) ' classes-$pid
                """).ok();

        assertThat(seen)
                .startsWith("old\n" + mount.home().resolve("my larder/lib/larder/runtime/bin/java"))
                .contains("Main source: shared objects file", "S3Origin source: shared objects file");
        assertThat(origin.get("new")).asString().isEqualTo("new\n");
    }

    @Test
    void itsJavaHasEveryModuleThatTheJarsUse() throws IOException {
        String used = mount.environment("JDK", System.getProperty("java.home"))
                .sh("""
                        # As a plain jar, since jdeps cannot resolve the automatic modules that the library requires.
                        cp -r "$P"/lib/larder/{larder.jar,lib} .
                        zip -qd lib/larder-core-*.jar module-info.class >&2 || test $? = 12
                        "$JDK/bin/jdeps" -J-XX:TieredStopAtLevel=1 --multi-release 17 --ignore-missing-deps -summary larder.jar lib/*.jar |
                            awk '$3 ~ /^(java|jdk)\\./ { print $3 }' | sort -u
                        """)
                .ok();
        String present = mount.sh("\"$P/lib/larder/runtime/bin/java\" --list-modules | cut -d @ -f 1")
                .ok();

        // Annotations that only a compiler reads name the first, and jsoup's own downloader the second.
        assertThat(used.lines().filter(module -> !module.matches("java.compiler|java.net.http")))
                .contains("java.xml")
                .isSubsetOf(present.lines().toList());
    }

    @Test
    void itHoldsTheProgramAndThePagesOfTheDebianPackage() throws IOException {
        mount.environment("DEB", Packages.deb().toString()).sh("""
                        dpkg-deb -x "$DEB" deb
                        gunzip deb/usr/share/man/*/*
                        mv deb/usr/share/zsh/{vendor-completions,site-functions}
                        diff -r -x runtime -x native -x 'larder.jsa' -x 'larder.aot' -x changelog.gz deb/usr "$P"
                        """).ok();
    }
}
