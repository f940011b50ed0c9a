package org.larderfs.write;

import static org.assertj.core.api.Assertions.assertThat;
import static org.larderfs.Library.eventually;
import static org.larderfs.write.Writes.MIB;
import static org.larderfs.write.Writes.assertSameTree;
import static org.larderfs.write.Writes.bytes;
import static org.larderfs.write.Writes.random;
import static org.larderfs.write.Writes.settle;

import java.io.IOException;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.larderfs.mount.Mount;
import org.larderfs.mount.Requirements;
import org.larderfs.servers.TestOrigin;

/** Real programs on a write-back mount, and what they leave at the origin. */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
abstract class WritingContract<T extends TestOrigin> {
    static final int CACHE_BYTES = 24 * MIB;

    T origin;
    Mount mount;

    abstract T start() throws IOException;

    @BeforeAll
    void mount() throws IOException {
        origin = start();
        mount = new Mount(origin, "--write", "back", "--write-delay", "100ms", "--ttl", "1s", "--cache-size", "24MiB");
        mount.environment("LC_ALL", "C").start();
    }

    @AfterAll
    void unmount() throws IOException {
        try (TestOrigin closedOrigin = origin;
                Mount closedMount = mount) {
            assertThat(closedMount.stop()).as(mount.log()).isZero();
            assertThat(closedOrigin.files("")).noneMatch(name -> name.matches(".*(_larder-|\\.fuse_hidden).*"));
            assertThat(mount.log()).doesNotContain("ERROR", "Exception");
        }
    }

    @Test
    void gitAndRsyncFindTheirWorkUnchangedAfterARemount() throws IOException {
        Writes.makeRepository(mount, 25);
        mount.sh("""
                git clone -q --no-local --template= repo $M/git; cd $M/git
                echo more >> d1/f1; git mv d2/f2 moved; git rm -q d3/f3
                git -c user.name=t -c user.email=t@example.org commit -qam second
                git gc -q; git fsck; test -z "$(git status --porcelain)"
                """).ok();
        mount.sh("""
                mkdir -p src/sub/empty; cp -r repo/d1 src/sub; head -c 2500000 /dev/urandom > src/large
                : > src/nothing; chmod 600 src/large; touch -d '2001-02-03 04:05:06.789' src/large src/sub
                rsync -a src/ $M/rsync/
                echo changed >> src/large; rm src/sub/d1/f6
                rsync -a --delete src/ $M/rsync/
                """).ok();
        settle(mount);
        assertSameTree(origin, "rsync", mount.home().resolve("src"));

        mount.restart();
        assertThat(mount.sh("rsync -ai --delete src/ $M/rsync/").ok()).isEmpty();
        assertThat(mount.sh("cd $M/git; git fsck; git status --porcelain; git log --format=%s")
                        .ok())
                .isEqualTo("second\nfirst\n");
        settle(mount);
        assertSameTree(origin, "git", mount.file("git"));
    }

    @Test
    void ownersLinksAndFifosOutliveARenameAndARemount() throws IOException {
        Requirements.root();
        mount.sh("""
                mkdir -p owned/home; cd owned/home; echo notes >notes; ln -s ..//elsewhere link; mkfifo -m 640 pipe
                chown -hR 1234:5678 .; chmod 3775 .; cd ../..; cp -a owned $M/owned
                for top in owned $M/owned; do (cd $top/home; mv pipe moved; mv link ../link; touch new); done
                echo through >$M/owned/home/moved & cat $M/owned/home/moved
                """).ok();
        settle(mount);

        mount.restart();
        String describe = "; find . -printf '%p %M %U:%G %l\\n' | sort";
        assertThat(mount.sh("cd $M/owned" + describe).ok())
                .isEqualTo(mount.sh("cd owned" + describe).ok());
    }

    @Test
    void sqliteLeavesASoundDatabaseInBothJournalModes() throws IOException {
        mount.sh("""
                mkdir $M/sqlite
                for mode in delete wal; do
                    { echo "pragma journal_mode=$mode; create table t(n, b);"
                      seq -f 'insert into t values(%g, randomblob(30000));' 50
                      echo 'delete from t where n % 2; vacuum;'; } | sqlite3 -bail $M/sqlite/$mode.db
                done
                """).ok();
        settle(mount);

        assertThat(origin.files("sqlite")).containsExactly("delete.db", "wal.db");
        for (String name : origin.files("sqlite")) {
            Files.write(mount.home().resolve(name), origin.get("sqlite/" + name));
            assertThat(mount.sh("sqlite3 " + name + " 'pragma integrity_check; select count(*) from t'")
                            .ok())
                    .isEqualTo("ok\n25\n");
        }
    }

    @Test
    void editsGiveWhatTheyGiveOnALocalDisk() throws IOException {
        byte[] base = random(3 * MIB + 17, 1);
        origin.put("edits/base", base);
        Path local = Files.createDirectory(mount.home().resolve("edits"));
        Files.write(local.resolve("base"), base);
        eventually(() -> Files.exists(mount.file("edits/base")));

        mount.sh("""
                for d in edits $M/edits; do (
                    cd $d
                    printf middle | dd of=base bs=1 seek=1048573 conv=notrunc status=none
                    echo tail >> base; cp base cut; truncate -s 1100000 cut; truncate -s 2200000 cut
                    printf far | dd of=sparse bs=1 seek=3000000 status=none
                    echo one > text; echo two > text; sed -i s/two/three/ text
                    mkdir -p a/b gone; echo deep > a/b/f; mv a z; rmdir gone
                    python3 -c "if True:
                        import mmap, os
                        f = os.open('base', os.O_RDWR); m = mmap.mmap(f, 0)
                        m[5:11] = b'synced'; m.flush(); os.close(f)
                        m[2097150:2097156] = b'mapped'; m.close()"
                ) done
                diff -r edits $M/edits
                """).ok();

        // The kernel tells of the mapping's end only after the program has gone on.
        eventually(() -> mount.status().writes().files() == 0);
        assertSameTree(origin, "edits", local);
        mount.sh("diff -r edits $M/edits").ok();
    }

    @Test
    void namesArriveByteForByteAndOneTooLongIsRefused() throws IOException {
        String[] names = {"größe.txt", "資料.txt", "🥫", "\u00e9", "e\u0301", "50% a+b#c?", "n".repeat(255)};
        Files.createDirectory(mount.file("names"));
        for (String name : names) {
            Files.write(mount.file("names/" + name), bytes(name));
        }
        assertThat(mount.sh("touch $M/names/" + "n".repeat(256)).err()).contains("File name too long");
        assertThat(mount.sh("mv $M/names/50* $M/names/" + "n".repeat(256)).err())
                .contains("File name too long");
        settle(mount);

        assertThat(origin.files("names")).containsExactlyInAnyOrder(names);
        for (String name : names) {
            assertThat(origin.get("names/" + name)).isEqualTo(bytes(name));
        }
    }

    @Tag("long")
    @Test
    void timesStayAsAProgramSawOrSetThem() throws IOException {
        String times = "stat -c '%y %a' $M/times/copied $M/times/saved $M/times";
        String before = mount.sh("""
                mkdir $M/times; echo old > old; chmod 640 old; touch -d '2001-02-03 04:05:06.123456789' old
                cp -p old $M/times/copied; touch -a $M/times/copied; echo new > $M/times/saved
                """ + times).ok();
        assertThat(before).startsWith(mount.sh("stat -c '%y %a' old").ok());

        settle(mount);
        assertThat(mount.sh("sleep 2; " + times).ok()).isEqualTo(before);
        mount.sh("touch $M/times/copied; test $M/times/copied -nt $M/times/saved")
                .ok();
    }

    @Tag("long")
    @Test
    void openFilesOutliveTheirNames() throws IOException {
        byte[] large = random(5 * MIB, 2);
        origin.put("open/large", large);
        Files.write(mount.home().resolve("large"), large);
        eventually(() -> Files.exists(mount.file("open/large")));

        mount.sh("""
                exec 4< $M/open/large; head -c 4096 <&4 > got; rm $M/open/large
                exec 5> $M/open/growing; echo one >&5
                python3 -c "if True:
                    import os
                    f = os.open('$M/open/t', os.O_RDWR | os.O_CREAT); os.unlink('$M/open/t')
                    os.write(f, b'abcdef'); os.ftruncate(f, 3); os.fsync(f)
                    assert os.pread(f, 9, 0) == b'abc' and os.fstat(f).st_size == 3"
                for ttl in 1 2; do sleep 1; test "$(ls -A $M/open)" = growing; done
                cat <&4 >> got; cmp got large
                mv $M/open/growing $M/open/grown; echo two >&5
                """).ok();
        settle(mount);

        assertThat(origin.files("open")).containsExactly("grown");
        assertThat(origin.get("open/grown")).isEqualTo(bytes("one\ntwo\n"));
        eventually(() -> mount.status().writes().dirtyBytes() == 0);
    }

    @Test
    void whatWasUploadedIsReadFromTheCache() throws IOException {
        byte[] content = random(3 * MIB + 5, 3);
        long fetched = mount.status().origin().bytesFetched();
        Files.write(mount.file("cached"), content);
        settle(mount);
        mount.sh("printf x >> $M/cached").ok();
        settle(mount);
        mount.sh("mv $M/cached $M/cached2; chmod 600 $M/cached2; dd if=$M/cached2 of=cached2 iflag=direct bs=1M")
                .ok();

        byte[] expected = Arrays.copyOf(content, content.length + 1);
        expected[content.length] = 'x';
        assertThat(mount.home().resolve("cached2")).hasBinaryContent(expected);
        assertThat(mount.status().origin().bytesFetched()).isEqualTo(fetched);
    }

    /** Has another writer take the name while ours goes out in parts. */
    byte[] writeInPartsAndLoseTheName(String directory) throws IOException {
        byte[] content = random(CACHE_BYTES + 2 * MIB, 5);
        Files.createDirectory(mount.file(directory));
        try (OutputStream file = Files.newOutputStream(mount.file(directory + "/f"))) {
            file.write(content);
            origin.put(directory + "/f", bytes("theirs"));
        }
        return content;
    }

    /** For origins that take parts. */
    void copyAFileLargerThanTheCache() throws IOException {
        byte[] content = random(3 * CACHE_BYTES + 99, 4);
        Files.write(mount.home().resolve("huge"), content);

        String peak = mount.sh("""
                cat huge > $M/huge & writer=$!
                while kill -0 $writer 2> /dev/null; do du -B1 $(find $C -name larder.blocks); sleep 0.05; done | sort -n | tail -1 | cut -f1
                wait $writer; cmp huge $M/huge
                """).ok();
        settle(mount);

        assertThat(Long.parseLong(peak.strip())).isLessThanOrEqualTo(CACHE_BYTES + 64 * 1024);
        assertThat(Arrays.mismatch(origin.get("huge"), content)).isEqualTo(-1);
    }
}
