package org.larderfs.write;

import static org.assertj.core.api.Assertions.assertThat;
import static org.larderfs.Library.eventually;
import static org.larderfs.write.Writes.settle;

import java.io.IOException;
import java.util.Arrays;
import org.junit.jupiter.api.Test;
import org.larderfs.servers.DirectoryTestOrigin;

class DirectoryWritingTest extends WritingContract<DirectoryTestOrigin> {
    @Override
    DirectoryTestOrigin start() throws IOException {
        return new DirectoryTestOrigin();
    }

    @Test
    void takesAFileLargerThanTheCache() throws IOException {
        copyAFileLargerThanTheCache();
    }

    @Test
    void aFileInPartsTakesAConflictName() throws IOException {
        byte[] ours = writeInPartsAndLoseTheName("rival");
        settle(mount);

        assertThat(origin.files("rival")).hasSize(2);
        assertThat(origin.file("rival/f")).hasContent("theirs");
        assertThat(Arrays.mismatch(origin.get("rival/" + origin.files("rival").get(1)), ours))
                .isEqualTo(-1);
    }

    @Test
    void aLargeFileCannotBeRewrittenAtItsStartAndLeavesNoPartsWhenDeleted() throws IOException {
        mount.sh("""
                mkdir $M/parts
                python3 -c "if True:
                    import errno, os
                    f = os.open('$M/parts/f', os.O_WRONLY | os.O_CREAT)
                    for i in range(40): os.write(f, bytes(1 << 20))
                    assert os.listdir('$M/parts') == ['f'] and not os.path.exists('$O/parts/f')
                    try: os.pwrite(f, b'header', 0); assert False
                    except OSError as e: assert e.errno == errno.ENOSPC
                    os.unlink('$M/parts/f')"
                """).ok();
        settle(mount);

        assertThat(origin.files("parts")).isEmpty();
    }

    @Test
    void storesLinksModesTimesAndNamesThatAreNotUtf8() throws IOException {
        mount.sh("""
                mkdir -m 750 $M/stored; cd $M/stored; echo x > $'bad\\xff'; ln -s ../nowhere link
                echo y > f; chmod 604 f; touch -d @1000000000.5 f
                """).ok();
        settle(mount);

        assertThat(mount.sh("cd $O/stored; cat $'bad\\xff'; readlink link; stat -c %a .; stat -c '%a %.1Y' f")
                        .ok())
                .isEqualTo("x\n../nowhere\n750\n604 1000000000.5\n");
    }

    @Test
    void aDirectorysTimeIsStoredAndStillShowsAnotherWritersChange() throws IOException {
        mount.sh("mkdir $M/timed; echo x > $M/timed/f; touch -d @1000000000 $M/timed")
                .ok();
        settle(mount);
        assertThat(mount.sh("stat -c %Y $O/timed $M/timed").ok()).isEqualTo("1000000000\n1000000000\n");

        mount.sh("touch $O/timed/theirs; touch -d '1 minute' $O/timed").ok();
        eventually(() -> mount.sh("test $M/timed -nt $M/timed/f").status() == 0);
    }

    @Test
    void refusesWhatNoOriginStores() throws IOException {
        mount.sh("mkdir $M/refused; touch $M/refused/f").ok();
        for (String command : new String[] {"mknod null c 1 3", "mknod disk b 8 0"}) {
            assertThat(mount.sh("cd $M/refused; " + command).err()).contains("Operation not permitted");
        }
        assertThat(mount.sh("rmdir $M/refused").err()).contains("not empty");
        for (String command : new String[] {"setfattr -n user.a -v b f", "fallocate -i -l 1M f"}) {
            assertThat(mount.sh("cd $M/refused; " + command).err()).contains("not supported");
        }
    }
}
