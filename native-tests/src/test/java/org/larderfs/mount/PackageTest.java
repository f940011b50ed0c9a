package org.larderfs.mount;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.util.List;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.larderfs.servers.DirectoryTestOrigin;

/** The tarball, unpacked far from the checkout under a name with a space. */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
class PackageTest {
    private DirectoryTestOrigin origin;
    private Mount mount;

    @BeforeAll
    void unpack() throws IOException {
        origin = new DirectoryTestOrigin();
        mount = new Mount(origin);
        Requirements.need(System.getProperty("quick") == null, "-Dquick builds no packages");
        mount.environment("BUILT", Mount.CHECKOUT.resolve("fuse-daemon/target").toString())
                .environment("P", mount.home().resolve("my larder").toString())
                .sh("mkdir \"$P\"; tar -C \"$P\" --strip-components 1 -xf \"$BUILT\"/larder-*.tar.gz")
                .ok();
    }

    @AfterAll
    void cleanUp() throws IOException {
        mount.close();
        origin.close();
    }

    @Test
    void theDebianPackageHoldsTheSameTree() throws IOException {
        mount.sh("dpkg-deb -x \"$BUILT\"/larder_*_all.deb deb; diff -r deb/usr \"$P\"; deb/usr/bin/larder --version")
                .ok();
    }

    /** Case 38, as mount(8) runs its helpers: no HOME, PATH or locale. */
    @Test
    void theMountHelperWorksInABareEnvironment() throws IOException {
        for (String name : List.of("größe.txt", "資料.txt", "\uD83E\uDD6B", "\u00E9", "e\u0301", "latin\uDCE9")) {
            origin.put(name, ("I am " + name).getBytes(StandardCharsets.UTF_8));
        }
        assertThat(mount.sh("""
                        ln -s "$P/sbin/mount.larder" helper
                        env -i ./helper $O $M -n -o "rw,_netdev,x-systemd.automount,cache_size=50M,cache-dir=$C/größe,noexec"
                        diff -r $O $M
                        grep " $M " /proc/mounts
                        env -i "$P/bin/larder" status $M
                        env -i "$P/bin/larder" unmount $M
                        test -d $C/größe
                        """).ok())
                .contains(origin.spec() + " " + mount.root() + " fuse.larder ro,nosuid,nodev,noexec", "of 50.0 MiB");
    }

    @Test
    void theUnitsTheManualsAndTheExampleAreSound() throws IOException {
        Result result = mount.sh("""
                export MANPATH="$P/share/man" XDG_RUNTIME_DIR=$PWD
                ln -s "$P/bin/larder" larder
                for kind in system user; do
                    mkdir $kind
                    sed -E "s|^(Exec[A-Za-z]+=)larder|\\1$PWD/larder|" "$P/lib/systemd/$kind/larder@.service" >$kind/larder@x.service
                    systemd-analyze --$kind verify $kind/larder@x.service
                done
                man --warnings 1 larder
                man --warnings 5 larder
                man --warnings mount.larder
                touch token-file
                CREDENTIALS_DIRECTORY=$PWD ./larder check-config "$P/share/doc/larder/example.toml"
                """);
        assertThat(result.ok())
                .contains(
                        "larder unmount MOUNTPOINT",
                        "--cache-size SIZE",
                        "metrics = 127.0.0.1:9464",
                        "token-file = " + mount.home().resolve("token-file"));
        assertThat(result.err()).isEmpty();
    }

    @Test
    void bashCompletesCommandsAndOptions() throws IOException {
        assertThat(mount.sh("""
                        set +e
                        . "$P/share/bash-completion/completions/larder"
                        try() { COMP_LINE="$*"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _complete_larder; echo "${COMPREPLY[@]}"; }
                        try larder unm
                        try larder mount --cache-s
                        """).ok().lines().map(String::strip)).containsExactly("unmount", "--cache-size");
    }
}
