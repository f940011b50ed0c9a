package org.larderfs.daemon.config;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.charset.Charset;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class ConfigTest {
    private static final String CLEAN = """
            origin = "https://example.org/größe"
            mountpoint = "/mnt/x"
            allow-other = true
            file-mode = "640"
            offline = "never"

            [[volume]]
            dir = "/fast"
            size = "1GiB"
            quality = 2

            [[rule]]
            glob = "*.idx"
            max-size = "1MiB"
            volumes = ["/fast"]
            refuse-tiers = [1, "shared"]
            pin = true
            """;

    private static final List<String> MEANING = List.of(
            "origin = https://example.org/größe",
            "mountpoint = /mnt/x",
            "allow-other = true",
            "file-mode = 640",
            "offline = never",
            "volume = /fast, 1.0 GiB, quality 2",
            "rule = *.idx, up to 1.0 MiB, only on /fast, not in tier 1 or shared, precache, pin");

    @TempDir
    Path directory;

    @Test
    void appendOnlyTakesOnePatternOrSeveral() throws IOException {
        String start = "origin = \"/o\"\nmountpoint = \"/m\"\nappend-only = ";

        assertThat(load((start + "\"*.log\"").getBytes(StandardCharsets.UTF_8), ""))
                .endsWith("append-only = *.log");
        assertThat(load((start + "[\"a\", \"b/**\"]").getBytes(StandardCharsets.UTF_8), ""))
                .endsWith("append-only = a", "append-only = b/**");
    }

    @ParameterizedTest
    @ValueSource(strings = {"UTF-8", "UTF-16LE", "UTF-16BE", "UTF-32LE", "UTF-32BE"})
    void encodingsMarksAndLineEndsMeanTheSame(String charset) throws IOException {
        for (String text : List.of(CLEAN, "\uFEFF" + CLEAN.replace("\n", "\r\n"), CLEAN.replace("\n", "\r"))) {
            assertThat(load(text.getBytes(Charset.forName(charset)), "")).isEqualTo(MEANING);
        }
    }

    @ParameterizedTest
    @CsvSource({
        "allow-other,ALLOW_OTHER",
        "mountpoint,mount-point",
        "[[volume]],[[Volume]]",
        "[[volume]],[volume]",
        "max-size,Max_Size",
        "true,True",
        "never,NEVER",
        "\"640\" ,640",
        "\"640\" ,0640",
        "\"640\" ,0o640"
    })
    void spellingsMeanTheSame(String clean, String other) throws IOException {
        assertThat(load(CLEAN.replace(clean, other), "")).isEqualTo(MEANING);
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', quoteCharacter = '`', textBlock = """
            allow-other | alow-other        | :3: unknown key 'alow-other'; did you mean 'allow-other'?
            quality     | qualty            | :10: unknown key 'qualty'; did you mean 'quality'?
            [[rule]]    | [[rules]]         | :12: unknown key 'rules'; did you mean 'rule'?
            quality = 2 | ttl = "1s"        | :10: unknown key 'ttl' in this table; move it above
            "never"     | "nevr"            | :5: offline: 'nevr' is not one of auto, never; did you mean 'never'?
            "1GiB"      | "1 gig"           | :9: size: '1 gig' is not a size
            "1GiB"      | 100               | :9: size: '100' is only 100 B
            "1GiB"      | 1GiB              | ; put the value in double quotes
            "never"     | “never”           | ; use straight quotes
            "never"     | ["auto", "never"] | :5: offline takes one value
            "640"       | "rw-"             | :4: file-mode: 'rw-' is not a mode
            file-mode   | Allow_Other       | :4: 'allow-other' is set twice
            size = "1G  | # size = "1G      | :8: a [[volume]] needs both
            mountpoint  | # mountpoint      | has no mountpoint
            """)
    void aMistakeIsNamedWithItsLine(String clean, String wrong, String message) {
        assertThatThrownBy(() -> load(CLEAN.replace(clean, wrong), "")).hasMessageContaining(message);
    }

    @Test
    void aLegacyEncodingIsNotGuessed() {
        assertThatThrownBy(() -> load(CLEAN.getBytes(StandardCharsets.ISO_8859_1), ""))
                .hasMessageContaining(":1: this is not UTF-8");
    }

    @Test
    void otherOptionsWinOverTheFileAndPathsStartBesideIt() throws IOException {
        assertThat(load("cache-dir = \"here\"\n" + CLEAN, "defaults,_netdev,offline=auto,volume=/a:1G,volume=/b:2G:1"))
                .contains("cache-dir = " + directory.resolve("here"), "offline = auto")
                .filteredOn(line -> line.startsWith("volume"))
                .containsExactly("volume = /a, 1.0 GiB", "volume = /b, 2.0 GiB, quality 1");
    }

    @Test
    void anUnknownFstabOptionIsRefusedUnlessSloppy() throws IOException {
        assertThatThrownBy(() -> FstabOptions.parse("rw,cache-sise=1G", false))
                .hasMessageContaining("did you mean 'cache-size'");
        assertThat(FstabOptions.parse("rw,cache-sise=1G,allow_other", true)).hasSize(1);
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            example.org/sets                    | write https://example.org/sets
            me:secret@localhost:8080/a?k=secret | write https://localhost:8080/a
            nas:8080                            | write https://nas:8080
            https:/me:secret@example.org/a      | write https://example.org/a
            https//example.org                  | write https://example.org
            s3:bucket/prefix                    | write s3://bucket/prefix
            me@nas:/export                      | ssh or rclone
            """)
    void anOriginWithoutItsSchemeIsNamed(String origin, String advice) {
        assertThatThrownBy(() -> Options.ORIGIN.parse("origin", origin, directory))
                .hasMessageContaining(advice)
                .hasMessageNotContaining("secret");
    }

    @Test
    void aDirectoryMayBeNamedLikeAHost() throws IOException {
        Path mirror = Files.createDirectory(directory.resolve("example.org"));
        assertThat(Options.ORIGIN.parse("origin", "example.org/sets", directory).value())
                .isEqualTo(mirror + "/sets");
    }

    @Test
    void aUrlAsMountPointSuggestsASwap() {
        assertThatThrownBy(() -> Options.MOUNT_POINT.parse("mountpoint", "s3://bucket", directory))
                .hasMessageContaining("swapped");
    }

    @Test
    void flagsWinOverFstabOptionsAndRoAndRwAreTakenAtTheirWord() throws IOException {
        List<MountOption.Value<?>> flags = new ArrayList<>(FstabOptions.parse("offline=never", false));
        flags.add(Options.ORIGIN.parse("origin", "/o", directory));
        flags.add(Options.MOUNT_POINT.parse("mountpoint", "/m", directory));
        MountConfig config =
                FstabOptions.withFlags("rw,_netdev,cache_dir=c,offline=auto", flags, directory, MountConfig::of);
        assertThat(config.describe())
                .contains("cache-dir = " + directory.resolve("c"), "offline = never")
                .doesNotContain("offline = auto");
        assertThat(config.warnings()).singleElement().asString().contains("read-only");

        flags.addAll(FstabOptions.parse("write=back", false));
        assertThatThrownBy(() -> FstabOptions.withFlags("ro", flags, directory, MountConfig::of))
                .hasMessageContaining("contradicts");
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            /o             | netrc=/n                        | 1
            /o             | netrc=/n,file-list=https://h/l  | 0
            https://h/     | netrc=/n                        | 0
            https://h/     | s3-region=r                     | 1
            https://h/     | s3-region=r,shared-tier=s3://b  | 0
            s3://b         | s3-region=r                     | 0
            """)
    void anOptionForAnotherKindOfOriginGetsAWarning(String origin, String fstab, int warnings) throws IOException {
        List<MountOption.Value<?>> values = FstabOptions.parse(fstab, false);
        values.add(Options.ORIGIN.parse("origin", origin, directory));
        assertThat(MountConfig.withOptionalMountPoint(values).warnings())
                .hasSize(warnings)
                .allMatch(warning -> warning.startsWith(fstab.split("=")[0] + " has no effect"));
    }

    @Test
    void aLoginInTheOriginIsNeverPrinted() throws IOException {
        assertThat(load(CLEAN.replace("//example.org/größe", "//me:secret@example.org/?key=secret"), ""))
                .contains("origin = https://example.org/");
    }

    @Test
    void theReferenceHasEveryOption() throws IOException {
        assertThat(Files.readString(Path.of(System.getProperty("larder.checkout"), "docs/commands.md")))
                .contains(Options.FLAGS.stream()
                        .map(option -> "`--" + option.name())
                        .toList());
    }

    private List<String> load(String text, String fstab) throws IOException {
        return load(text.getBytes(StandardCharsets.UTF_8), fstab);
    }

    private List<String> load(byte[] content, String fstab) throws IOException {
        Path file = Files.write(directory.resolve("mount.toml"), content);
        List<MountOption.Value<?>> values = new ArrayList<>(FstabOptions.parse(fstab, false));
        values.add(Options.CONFIG.parse("--config", file.toString(), directory));
        return MountConfig.of(values).describe();
    }
}
