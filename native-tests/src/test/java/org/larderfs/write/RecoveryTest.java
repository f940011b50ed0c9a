package org.larderfs.write;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIOException;
import static org.larderfs.Library.eventually;
import static org.larderfs.write.Writes.MIB;
import static org.larderfs.write.Writes.random;
import static org.larderfs.write.Writes.settle;
import static org.larderfs.write.Writes.unsent;

import java.io.BufferedReader;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.Writer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.larderfs.mount.Mount;
import org.larderfs.mount.Requirements;
import org.larderfs.mount.Result;
import org.larderfs.servers.DirectoryTestOrigin;
import org.larderfs.servers.MockServer;

/** What becomes of unsent data after a kill, damage to its volume, or a full disk. */
class RecoveryTest {
    private static final String[] PATIENT = {"--write=back", "--write-delay=1h"};

    @Test
    void unsentFilesOutliveAKillAndAReadOnlyMountAndADamagedOneBlocksNoOther() throws IOException {
        byte[] sound = random(MIB + 7, 1);
        byte[] doomed = random(5000, 2);
        try (DirectoryTestOrigin origin = new DirectoryTestOrigin();
                Mount mount = Mount.of(origin, PATIENT)) {
            Files.write(mount.file("doomed"), doomed);
            Files.write(mount.file("sound"), sound);
            mount.kill();
            flipAByteOf(doomed, mount.cache());

            mount.options().start();
            assertThat(mount.file("sound")).hasBinaryContent(sound);
            assertThat(mount.sh("rm $M/sound").err()).contains("Read-only file system");
            assertThat(unsent(mount)).hasSize(2).allMatch(line -> line.contains("read-only"));
            assertThat(mount.stop()).isEqualTo(1);
            assertThat(origin.files("")).isEmpty();

            mount.options(PATIENT).start();
            assertThat(mount.sh("ls $M").ok()).isEqualTo("doomed\nsound\n");
            assertThat(unsent(mount)).singleElement().asString().contains("doomed", "damaged", "larder unsent export");
            assertThat(mount.sh("cat $M/doomed").err()).contains("Input/output error");
            assertThat(origin.files("")).containsExactly("sound");
            assertThat(origin.file("sound")).hasBinaryContent(sound);

            mount.sh("rm $M/sound $M/doomed").ok();
            settle(mount);
            assertThat(origin.files("")).isEmpty();
            eventually(() -> mount.status().writes().dirtyBytes() == 0);
        }
    }

    @Tag("long")
    @Test
    void aVolumeCutToNothingSendsNoZerosAndTakesNewFiles() throws IOException {
        try (DirectoryTestOrigin origin = new DirectoryTestOrigin();
                Mount mount = Mount.of(origin, PATIENT)) {
            Files.write(mount.file("lost"), random(2 * MIB, 3));
            mount.kill();
            mount.sh("truncate -s 0 $(find $C -name larder.blocks)").ok();

            mount.start().sh("echo new > $M/new").ok();
            assertThat(unsent(mount)).singleElement().asString().contains("lost", "damaged");
            assertThat(origin.files("")).containsExactly("new");
            assertThat(mount.stop()).isEqualTo(1);
        }
    }

    @Test
    void sqliteKeepsEveryCommitOfAConnectionThatWasNeverClosed() throws IOException {
        killUnderSqlite(60);
    }

    @Tag("long")
    @Test
    void sqliteKeepsFiveHundredCommits() throws IOException {
        killUnderSqlite(500);
    }

    @Tag("long")
    @Test
    void aFileInPartsOutlivesAKillOnceItIsSyncedAndLeavesNothingOtherwise() throws IOException {
        byte[] content = random(30 * MIB, 5);
        try (DirectoryTestOrigin origin = new DirectoryTestOrigin();
                Mount mount = Mount.of(origin, "--write=back", "--cache-size=8MiB")) {
            for (String name : List.of("abandoned", "synced")) {
                FileOutputStream file = new FileOutputStream(mount.file(name).toFile());
                file.write(content);
                if (name.equals("synced")) {
                    file.getFD().sync();
                    assertThat(unsent(mount)).singleElement().asString().contains("still being written");
                }
                mount.kill();
                assertThatIOException().isThrownBy(file::close);
                settle(mount.start());
            }

            assertThat(origin.files("")).containsExactly("synced");
            assertThat(Arrays.mismatch(origin.get("synced"), content)).isEqualTo(-1);
        }
    }

    private static void killUnderSqlite(int rows) throws IOException {
        List<String> modes = List.of("delete", "wal");
        List<Process> connections = new ArrayList<>();
        try (DirectoryTestOrigin origin = new DirectoryTestOrigin();
                Mount mount = Mount.of(origin, "--write=back", "--write-delay=200ms")) {
            try {
                for (String mode : modes) {
                    connections.add(mount.shell("exec sqlite3 -bail $M/" + mode).start());
                    commit(connections.get(connections.size() - 1), mode, rows);
                }
                // Synced files are sent though they are still open.
                eventually(() -> origin.files("").containsAll(List.of("delete", "wal", "wal-wal")));
                mount.kill();
            } finally {
                connections.forEach(
                        connection -> connection.destroyForcibly().onExit().join());
            }

            mount.start();
            for (String mode : modes) {
                String check = "/" + mode + " 'pragma integrity_check; select count(*) from t'";
                assertThat(mount.sh("sqlite3 $M" + check).ok()).isEqualTo("ok\n" + rows + "\n");
                settle(mount);
                assertThat(mount.sh("sqlite3 $O" + check).ok()).isEqualTo("ok\n" + rows + "\n");
            }
            assertThat(origin.files("")).containsExactlyElementsOf(modes);
        }
    }

    @Test
    void onAFullCacheDiskAMoveFailsAndKeepsItsSourceAndReadsGoOn() throws IOException {
        Requirements.root();
        try (MockServer server = MockServer.start("dav");
                Mount mount = new Mount(server, "--write=back", "--cache-size=1GiB", "--timeout=3s")) {
            server.put("other", random(3 * MIB, 4));
            mount.sh("mkdir $C; mount -t tmpfs -o size=32m,mode=700 tmpfs $C").ok();
            try {
                mount.start();
                Result move = mount.sh("head -c 100M /dev/urandom > large; mv large $M/large");
                assertThat(move.err()).contains("No space left on device");
                assertThat(mount.home().resolve("large")).hasSize(100 * MIB);
                mount.sh("cmp $O/other $M/other; rm -f $M/large").ok();

                mount.sh("head -c 5M large > $M/small").ok();
                settle(mount);
                mount.sh("head -c 5M large | cmp - $O/small; test ! -e $O/large")
                        .ok();
            } finally {
                mount.sh("umount -l $C").ok();
            }
        }
    }

    /** Returns once SQLite has committed them all. */
    private static void commit(Process sqlite, String mode, int rows) throws IOException {
        Writer commands = sqlite.outputWriter();
        commands.write("pragma journal_mode=" + mode + "; pragma synchronous=full; create table t(n);\n");
        commands.write("insert into t values(randomblob(500));\n".repeat(rows) + "select 'done';\n");
        commands.flush();
        BufferedReader answers = sqlite.inputReader();
        assertThat(Arrays.asList(answers.readLine(), answers.readLine())).containsExactly(mode, "done");
    }

    private static void flipAByteOf(byte[] content, Path cache) throws IOException {
        try (Stream<Path> all = Files.walk(cache)) {
            Path blocks = all.filter(file -> file.endsWith("larder.blocks"))
                    .findFirst()
                    .orElseThrow();
            byte[] slots = Files.readAllBytes(blocks);
            int at = 0;
            while (!Arrays.equals(slots, at, at + content.length, content, 0, content.length)) {
                at += MIB;
            }
            slots[at + 100] ^= 1;
            Files.write(blocks, slots);
        }
    }
}
