package org.larderfs.daemon.cli;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Collectors;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.constraints.Chars;
import net.jqwik.api.constraints.LongRange;
import net.jqwik.api.constraints.Size;
import net.jqwik.api.constraints.StringLength;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.larderfs.internal.util.Names;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.FileRanges;
import org.larderfs.model.LarderException;
import org.larderfs.model.Range;
import org.larderfs.model.UsedName;

class ProfileFormatTest {
    private static final List<FileRanges> PROFILE = List.of(
            new FileRanges("data/größe 1.bin", List.of(new Range(4096, 100), new Range(0, 7))),
            new FileRanges("50% off", List.of(new Range(1, 2))));

    @Test
    void version2AlsoHasNamesAndVersion1HasNone() throws IOException {
        List<UsedName> names = List.of(
                new UsedName("", UsedName.Use.LISTING),
                new UsedName("50% off", UsedName.Use.LOOKUP),
                new UsedName("lib/no such.so", UsedName.Use.MISSING));
        String lines = names.stream().map(ProfileFormat::line).collect(Collectors.joining());
        assertThat(lines).isEqualTo("list\t.\nstat\t50%25 off\nmissing\tlib/no such.so\n");
        assertThat(ProfileFormat.parse(
                        ProfileFormat.HEADING_WITH_NAMES + lines + ProfileFormat.lines(PROFILE.get(1)), "p"))
                .isEqualTo(new ProfileFormat.Profile(names, List.of(PROFILE.get(1))));
        assertThatThrownBy(() -> ProfileFormat.parse(ProfileFormat.HEADING + lines, "p"))
                .hasMessageContaining("p:3:");
        assertThatThrownBy(() -> ProfileFormat.parse("larder-profile 2\nlist ../up\n", "p"))
                .hasMessageContaining("leave the mount");
    }

    @Test
    void theFormatIsAsDocumented() {
        assertThat(ProfileFormat.HEADING + ProfileFormat.lines(PROFILE.get(0)) + ProfileFormat.lines(PROFILE.get(1)))
                .isEqualTo("""
                        larder-profile 1
                        # offset\tlength\tpath
                        4096\t100\tdata/größe 1.bin
                        0\t7\tdata/größe 1.bin
                        1\t2\t50%25 off
                        """);
    }

    @ParameterizedTest
    @ValueSource(strings = {"UTF-8", "UTF-16LE", "UTF-16BE"})
    void anEditedProfileFromWindowsLoads(String charset, @TempDir Path directory) throws IOException {
        String text =
                "\uFEFF# mine\r\n\r\nLarder-Profile 1 \r\n  4096   100 ./data/größe 1.bin\t\r\n1\u00A02 50% off\r\n"
                        + "larder-profile 1\r\n0 7 data//größe%201.bin\r\n\u001A";
        Path file = Files.write(directory.resolve("p"), text.getBytes(charset));

        assertThat(ProfileFormat.read(file).files()).isEqualTo(PROFILE);
    }

    @ParameterizedTest
    @CsvSource(
            delimiter = '|',
            value = {
                "1 2|is not OFFSET LENGTH PATH",
                "-1 2 a|is not OFFSET LENGTH PATH",
                "1,000 2 a|is not OFFSET LENGTH PATH",
                "9999999999999999999 2 a|is not OFFSET LENGTH PATH",
                "1 2 ../a|could leave the mount",
                "1 2 a/%2E%2E%2f%2e./b|could leave the mount",
                "1 2 /etc/a|could leave the mount",
                "1 2 a%00b|no file can have",
                "1 2 ./|no file can have",
                "larder-profile 3|upgrade Larder"
            })
    void aBadLineIsNamed(String line, String cause) {
        assertThatThrownBy(() -> ProfileFormat.parse("larder-profile 1\n\n" + line + "\n", "p"))
                .hasMessageStartingWith("p:3: '" + line + "' ")
                .hasMessageContaining(cause);
    }

    @Test
    void otherTextIsNoProfile() {
        assertThatThrownBy(() -> ProfileFormat.parse("1 2 a\n", "p")).hasMessageContaining("p:1:", "larder-profile 1");
        assertThatThrownBy(() -> ProfileFormat.parse("", "p")).hasMessageContaining("is empty");
    }

    @Property(seed = "1")
    void anyNameReadsBackAndPrintsHarmlessly(
            @ForAll @Size(min = 1, max = 12) byte[] bytes,
            @ForAll @Chars({' ', '%', '2', '0', '#', '\t', '\u00A0', '\u2028', '\uFEFF', 'é'}) @StringLength(max = 4)
                    String edge,
            @ForAll @LongRange(max = 1L << 58) long offset)
            throws IOException {
        String name = Names.fromBytes(Names.toBytes(edge + "x" + Names.fromBytes(bytes) + edge))
                .replaceAll("[/\\x00]", "_");
        FileRanges file = new FileRanges(name, List.of(new Range(offset, 1)));
        String line = ProfileFormat.lines(file);

        assertThat(ProfileFormat.parse(ProfileFormat.HEADING + line, "p").files())
                .containsExactly(file);
        String visible = line.stripTrailing().replace('\t', ' ');
        assertThat(Names.printable(visible)).isEqualTo(visible);
    }

    @Property(seed = "2", tries = 2000)
    void anyLineIsRefusedByNumberOrStaysInTheMount(
            @ForAll @Chars({'1', ' ', '.', '/', '%', '2', 'e', 'F', '0', '\t'}) @StringLength(max = 12) String rest)
            throws IOException {
        List<FileRanges> files;
        try {
            files = ProfileFormat.parse("larder-profile 1\n1 2 " + rest, "p").files();
        } catch (LarderException e) {
            assertThat(e.getMessage()).startsWith("p:2: ").hasLineCount(1);
            return;
        }
        assertThat(ObjectPath.of(files.get(0).path()).text())
                .isNotEmpty()
                .isEqualTo(files.get(0).path());
    }
}
