package org.larderfs.mount;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.util.List;
import java.util.Random;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.larderfs.servers.DirectoryTestOrigin;
import org.larderfs.servers.Nginx;
import org.larderfs.stats.Status;

/** Real programs on a real tree: the JDK's own, with odd names and boundary sizes beside it. */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
class ReadingTest {
    private static final List<String> NAMES = List.of(
            "50% off.txt",
            "t:1.txt",
            "a b",
            "a%20b",
            "a+b",
            "a#b",
            "a?b",
            "a&b",
            "-n",
            "back\\slash",
            "new\nline",
            "größe.txt",
            "資料.txt",
            "\uD83E\uDD6B",
            "\u00E9",
            "e\u0301",
            "latin\uDCE9",
            "x".repeat(255));
    private static final int[] BOUNDARIES = {1, 4096, 16 << 10, 128 << 10, 256 << 10, 1 << 20, 2 << 20};

    private static final String PROGRAMS = """
            diff -r --no-dereference "$O" "$M"
            test "$(sqlite3 -readonly "$M/data.db" 'pragma integrity_check; select count(*) from t')" = "ok
            20000"
            unzip -tq "$M/sizes.zip"
            mkdir copied; tar -C "$M" -cf - names | tar -C copied -xf -; diff -r copied/names "$O/names"
            mkdir unpacked; tar -C unpacked -xzf "$M/sizes.tar.gz"; diff -r unpacked/sizes "$O/sizes"
            "$M/jdk/bin/java" -Xshare:off -version
            """;

    private Nginx server;

    @BeforeAll
    void fill() throws IOException {
        server = Nginx.start("http");
        for (String name : NAMES) {
            server.put("names/" + name, ("I am " + NAMES.indexOf(name)).getBytes(StandardCharsets.UTF_8));
        }
        Random random = new Random(1);
        for (int boundary : BOUNDARIES) {
            for (int size = boundary - 1; size <= boundary + 1; size++) {
                byte[] content = new byte[size];
                random.nextBytes(content);
                server.put("sizes/" + size, content);
            }
        }
        Result.of(new ProcessBuilder("bash", "-ec", """
                        # nginx lists no dot files and follows links; some of the JDK's lead nowhere.
                        rsync -rLp --exclude '.*' --exclude jmods --exclude src.zip "$0/" jdk 2>/dev/null || test $? = 23
                        mkdir empty
                        sqlite3 data.db 'create table t(a, b); create index i on t(b);
                            with recursive n(i) as (select 1 union all select i + 1 from n where i < 20000)
                            insert into t select i, randomblob(50) from n'
                        zip -qr sizes.zip sizes
                        tar -czf sizes.tar.gz sizes
                        find . -exec touch -d 2021-01-01 {} +
                        chmod -R a+rX .
                        """, System.getProperty("java.home"))
                        .directory(server.root().toFile()))
                .ok();
    }

    @AfterAll
    void stop() throws IOException {
        server.close();
    }

    @Test
    void nginxReadsBackExactlyAndARestartFetchesNothing() throws IOException {
        try (Mount mount = Mount.of(server, "--file-mode", "755")) {
            mount.sh(PROGRAMS).ok();
            assertThat(server.traffic().bodyBytes()).isGreaterThan(100 << 20);

            mount.restart();
            server.resetTraffic();
            mount.sh("diff -r $O $M").ok();
            assertThat(server.traffic().bodyBytes()).isZero();
            assertThat(mount.status().reads().hitRate()).isEqualTo(100);
        }
    }

    @Test
    void aDirectoryReadsBackExactlyAndARestartFetchesNothing() throws IOException {
        try (DirectoryTestOrigin origin = new DirectoryTestOrigin();
                Mount mount = new Mount(origin)) {
            mount.sh("cp -al " + server.root() + "/. $O; ln -s sizes/1 $O/link; ln -s nowhere $O/.dangling; sleep 1")
                    .ok();
            mount.start().sh(PROGRAMS).ok();
            assertThat(mount.sh("readlink $M/link; stat -c '%a %Y' $M/jdk/bin/java")
                            .ok())
                    .isEqualTo(mount.sh("readlink $O/link; stat -c '%a %Y' $O/jdk/bin/java")
                            .ok());
            assertThat(mount.sh("touch $M/new").err()).contains("Read-only file system");
            assertThat(mount.sh("cat $M/missing").err()).contains("No such file");
            String inode = mount.sh("stat -c %i $M/sizes/1").ok();

            mount.restart().sh("diff -r --no-dereference $O $M").ok();
            assertThat(mount.status().origin().bytesFetched()).isZero();
            assertThat(mount.sh("stat -c %i $M/sizes/1").ok()).isEqualTo(inode);
            assertThat(mount.log()).containsPattern("hit rate \\d").contains("remote bytes: ", "cached bytes: ");

            mount.sh("cat $M/sizes/1048576 >/dev/null").ok();
            Status.Reads before = mount.status().reads();
            mount.sh("sleep 1; cat $M/sizes/1048576 >/dev/null").ok();
            assertThat(mount.status().reads().readOps())
                    .as("the kernel keeps its pages across opens")
                    .isEqualTo(before.readOps());
        }
    }
}
