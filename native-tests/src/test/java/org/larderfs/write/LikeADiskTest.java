package org.larderfs.write;

import static org.assertj.core.api.Assertions.assertThat;
import static org.larderfs.write.Writes.settle;

import java.io.IOException;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.larderfs.mount.Mount;
import org.larderfs.mount.Requirements;
import org.larderfs.servers.DirectoryTestOrigin;
import org.larderfs.servers.TestOrigin;

/** Owners, links, special files and holes on a directory origin, with several users. */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
class LikeADiskTest {
    private static final String SCRIPT =
            "python3 " + Mount.CHECKOUT.resolve("native-tests/src/test/resources/posix/like_a_disk.py");
    private static final String AS_USER = "setpriv --reuid 1001 --regid 1001 --clear-groups ";

    private DirectoryTestOrigin origin;
    private Mount mount;

    @BeforeAll
    void mount() throws IOException {
        Requirements.root();
        origin = new DirectoryTestOrigin();
        mount = Mount.of(origin, "--write", "back", "--write-delay", "1h", "--allow-other", "--cache-size", "24MiB");
    }

    @AfterAll
    void unmount() throws IOException {
        try (TestOrigin closedOrigin = origin;
                Mount closedMount = mount) {
            assertThat(closedMount.stop()).as(mount.log()).isZero();
            assertThat(closedOrigin.files("")).noneMatch(name -> name.matches(".*(_larder-|\\.conflict-).*"));
            assertThat(mount.log()).doesNotContain("ERROR", "WARN");
        }
    }

    @Test
    void randomCallsOfSeveralUsersAgreeWithADiskAlsoAtTheOriginAndAfterARemount() throws IOException {
        compareWithDisk(mount, "random", 1, 400);
        settle(mount);
        mount.sh(SCRIPT + " --compare random $O/random").ok();

        String numbers = "cd $M/random; find . -printf '%p %i %C@ %A@\\n' | grep -v '^\\. ' | sort";
        String before = mount.sh(numbers).ok();
        mount.restart();
        mount.sh(SCRIPT + " --compare random $M/random").ok();
        assertThat(mount.sh(numbers).ok()).isEqualTo(before);
    }

    @Tag("long")
    @ParameterizedTest
    @CsvSource({"back, 1h, 60s", "back, 2ms, 60s", "back, 5ms, 0", "through, 0, 60s"})
    void manyMoreCallsAgreeWhileUploadsRun(String mode, String delay, String ttl) throws IOException {
        try (DirectoryTestOrigin other = new DirectoryTestOrigin();
                Mount busy = Mount.of(other, "--write", mode, "--write-delay", delay, "--ttl", ttl, "--allow-other")) {
            for (int seed = 2; seed < 4; seed++) {
                compareWithDisk(busy, "seed" + seed, seed, 400);
                settle(busy);
                busy.sh(SCRIPT + " --compare seed" + seed + " $O/seed" + seed).ok();
            }
        }
    }

    /** The disk's side is a directory of that name in the mount's home. */
    private static void compareWithDisk(Mount mount, String name, int seed, int steps) throws IOException {
        mount.sh("mkdir -m 777 %1$s $M/%1$s; %2$s $PWD/%1$s $M/%1$s %3$d %4$d".formatted(name, SCRIPT, seed, steps))
                .ok();
    }

    @Test
    void archivesComeOutAsTheyWentIn() throws IOException {
        mount.sh("""
                mkdir -p tree/bin tree/home tree/tmp; cd tree; echo tool >bin/tool; echo notes >home/notes
                ln bin/tool home/alias; ln -s ..//bin/tool home/link; mkfifo home/pipe
                chown -hR 1234:5678 home; chmod 2775 home; chmod 1777 tmp; find . -exec touch -hd @86400 {} +
                cd ..; mkdir $M/tar; tar c -C tree . | tar x -C $M/tar; cp -a tree $M/cp; rsync -aH tree/ $M/rsync
                """).ok();
        settle(mount);

        for (String copy : new String[] {"tar", "cp", "rsync"}) {
            mount.sh("%1$s --compare tree $M/%2$s; %1$s --compare tree $O/%2$s".formatted(SCRIPT, copy))
                    .ok();
        }
    }

    @Test
    void theNamesOfAFileThatTheOriginHadShareTheirChanges() throws IOException {
        assertThat(mount.sh("""
                        mkdir -p $O/twins/far; cd $O/twins; seq 300000 >a; ln a b; ln a far/c; $L refresh $M; cd $M/twins
                        echo one >>a; echo two >>b; tail -n 2 a
                        exec 3>>a; rm a b; echo three >&3; stat -Lc %h /dev/fd/3; exec 3>&-
                        tail -n 1 far/c""").ok()).isEqualTo("one\ntwo\n1\nthree\n");
        mount.kill();
        mount.start();
        settle(mount);

        assertThat(origin.files("twins")).containsExactly("far/c");
        mount.sh("{ seq 300000; printf '%s\\n' one two three; } | cmp - $O/twins/far/c")
                .ok();
    }

    @Test
    void theOriginsOwnersShowOnlyOnRequestAndOutliveAChange() throws IOException {
        assertThat(mount.sh("""
                        mkdir -m 2777 $O/team; echo old >$O/team/f; chmod 666 $O/team/f; chown 1234:5678 $O/team{,/f}
                        $L refresh $M; cd $M/team; AS_USER sh -c 'echo more >>f; echo new >g; mkdir d'
                        chmod o-r .; stat -c '%n %u:%g' *""".replace("AS_USER ", AS_USER)).ok()).isEqualTo("d 1001:0\nf 0:0\ng 1001:0\n");
        settle(mount);

        String stored = "d 1001:5678\nf 1234:5678\ng 1001:5678\n";
        assertThat(mount.sh("cd $O/team; stat -c '%n %u:%g' *; stat -c %a . d").ok())
                .isEqualTo(stored + "2773\n2755\n");
        try (Mount other = Mount.of(origin, "--origin-owners", "--write", "back", "--allow-other")) {
            assertThat(other.sh("cd $M/team; echo more >>f; stat -c '%n %u:%g' *")
                            .ok())
                    .isEqualTo(stored);
            assertThat(other.sh(AS_USER + "chmod 777 $M/team/f").err()).contains("not permitted");
        }
    }

    @Test
    void nobodyGainsAPrivilegeAtTheOrigin() throws IOException {
        try (Mount theirs = Mount.of(origin, "--write", "through", "--allow-other", "--uid", "1001", "--gid", "1001")) {
            theirs.sh("mkdir $O/rights; cd $O/rights; echo x >roots; cp /bin/true program; chmod 4755 program")
                    .ok();
            theirs.sh("cd $M/rights; " + AS_USER
                            + "sh -ec 'chown 1001:1001 roots; echo x >>program; cp program own; chmod 6755 own'")
                    .ok();
            assertThat(theirs.sh("mknod $M/rights/null c 1 3").err()).contains("not permitted");

            assertThat(theirs.sh("cd $O/rights; stat -c '%n %u:%g %a' *").ok())
                    .isEqualTo("own 1001:1001 755\nprogram 0:0 755\nroots 0:0 644\n");
        }
    }

    @Test
    void aDaemonThatMayNotChownKeepsOwnersLocallyAndGivesItsOwnGroupNothing() throws IOException {
        try (Mount limited = new Mount(origin, "--write", "through", "--allow-other")) {
            limited.launcher("setpriv", "--bounding-set", "-chown", Mount.LAUNCHER.toString())
                    .start();
            limited.sh("cd $M; " + AS_USER + "sh -ec 'umask 007; mkdir limited; echo x >limited/f; echo y >>limited/f'")
                    .ok();

            assertThat(limited.sh("stat -c '%u:%g %a' {$M,$O}/limited{,/f}").ok())
                    .isEqualTo("1001:1001 770\n1001:1001 660\n0:0 700\n0:0 600\n");
        }
    }

    @Test
    void holesCostNoRoomAndStayHoles() throws IOException {
        mount.sh("""
                head -c 3500000 /dev/urandom >punched; cp punched $M/punched; $L sync $M
                for f in punched $M/punched; do
                    fallocate -p -o 1000 -l 2500000 $f; fallocate -n -l 9M $f; fallocate -z -o 3499000 -l 5000 $f
                done
                cmp punched $M/punched
                truncate -s 200G $M/sparse; echo end >>$M/sparse""").ok();
        settle(mount);

        mount.sh("""
                cmp punched $O/punched; test $(stat -c %b $O/punched) -lt 2100
                test $(tail -c 4 $O/sparse) = end; test $(stat -c %b $O/sparse) -lt 100; rm $M/sparse""").ok();
    }

    @Test
    void aFileThatIsAllocatedFirstMayBeLargerThanTheCache() throws IOException {
        mount.sh("""
                head -c 40M /dev/urandom >large
                python3 -c "if True:
                    import os, shutil
                    with open('large', 'rb') as source, open('$M/large', 'wb') as target:
                        os.posix_fallocate(target.fileno(), 0, 40 << 20)
                        shutil.copyfileobj(source, target)"
                """).ok();
        settle(mount);

        mount.sh("cmp large $O/large; rm large $M/large").ok();
    }
}
