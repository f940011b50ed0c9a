package org.larderfs.mount;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.larderfs.servers.DirectoryTestOrigin;

/**
 * The Debian package's files, unpacked far from the checkout under a name with a space. The tarball has the same ones
 * beside its Java, as {@link TarballTest} checks.
 */
@TestInstance(TestInstance.Lifecycle.PER_CLASS)
class PackageTest {
    private static final Pattern LINK = Pattern.compile("]\\((?![a-z]+:)([^)#]+)[^)]*\\)");

    private DirectoryTestOrigin origin;
    private Mount mount;

    @BeforeAll
    void unpack() throws IOException {
        origin = new DirectoryTestOrigin();
        mount = new Mount(origin);
        mount.environment("DEB", Packages.deb().toString())
                .environment("P", mount.home().resolve("my larder").toString())
                .sh("dpkg-deb -x \"$DEB\" deb; mv deb/usr \"$P\"")
                .ok();
    }

    @AfterAll
    void cleanUp() throws IOException {
        mount.close();
        origin.close();
    }

    @Test
    @Tag("long")
    void lintianFindsNoError() throws IOException {
        mount.sh("lintian --fail-on error --no-user-dirs --no-override \"$DEB\"")
                .ok();
    }

    @Test
    void everyPageThatIsLinkedToIsThere() throws IOException {
        Path top = mount.home().resolve("my larder/share/doc/larder");
        List<Path> targets = new ArrayList<>();
        try (Stream<Path> files = Files.walk(top)) {
            for (Path page :
                    files.filter(file -> file.toString().endsWith(".md")).toList()) {
                LINK.matcher(Files.readString(page))
                        .results()
                        .forEach(link ->
                                targets.add(page.resolveSibling(link.group(1)).normalize()));
            }
        }
        assertThat(targets)
                .contains(top.resolve("docs/operations.md"), top.resolve("systemd/example.toml"))
                .allSatisfy(target -> assertThat(target).exists().startsWith(top));
    }

    @Test
    void theNoticesNameEveryBundledLibraryAndNoOther() throws IOException {
        Path top = mount.home().resolve("my larder");
        List<String> named = Pattern.compile("(?s)Jars:(.*?)Licence:")
                .matcher(Files.readString(top.resolve("share/doc/larder/copyright")))
                .results()
                .flatMap(entry -> Stream.of(entry.group(1).strip().split("\\s+")))
                .toList();
        assertThat(Stream.of(top.resolve("lib/larder/lib").toFile().list())
                        .filter(name -> name.endsWith(".jar") && !name.startsWith("larder-"))
                        .map(name -> name.replaceFirst("-\\d.*", "")))
                .hasSameElementsAs(named);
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

    @ParameterizedTest
    @ValueSource(
            strings = {
                "zsh -f \"$SCRIPTS/complete.zsh\" \"$P/share/zsh/vendor-completions\"",
                "fish --no-config \"$SCRIPTS/complete.fish\" \"$P/share/fish/vendor_completions.d\""
            })
    void zshAndFishCompleteCommandsOptionsAndValues(String shell) throws IOException {
        Result result = mount.environment(
                        "SCRIPTS",
                        Mount.CHECKOUT
                                .resolve("native-tests/src/test/resources/completion")
                                .toString())
                .sh("mkdir -p place; touch plain.toml; HOME=$PWD " + shell + " 'larder unm' 'larder mount --cache-s'"
                        + " 'larder mount --write b' 'larder mount --config plai' 'larder unmount pla'"
                        + " 'larder unsent ex' 'larder unsent list plai' 'larder mount-h' 'larder status --cache-s'");
        assertThat(result.ok().lines().map(line -> line.strip().replaceFirst("[=/]$", "")))
                .containsExactly(
                        "unmount", "--cache-size", "back", "plain.toml", "place", "export", "plain.toml", "", "");
        assertThat(result.err()).isEmpty();
    }
}
