package org.larderfs.internal.origin.listed;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Checksum;
import org.larderfs.model.Checksum.Algorithm;
import org.larderfs.model.LarderException;

class FileListTest {
    private static final String MD5 = "900150983cd24fb0d6963f7d28e17f72";

    @ParameterizedTest
    @ValueSource(
            strings = {
                "d/a b\nc\n",
                "# files\n\n./d/a b  \n/c\n",
                ".\n./d\n./d/a b\n./c",
                ".\\d\\a b\n.\\c",
                "\"d/a b\"\nc\nc\n",
                "https://host.test/pub/d/a%20b?download=1\nhttps://host.test/pub/c"
            })
    void pathsMayBeWrittenAsToolsWriteThem(String text) throws LarderException {
        FileList list = parse(text);

        assertThat(list.firstFiles(9)).map(ObjectPath::text).containsExactly("d/a b", "c");
        assertThat(list.names(ObjectPath.ROOT)).containsExactly("d", "c");
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "d/a b\t12\nc",
                "12\td/a b\n0\tc",
                "d/a b 12\nc 0",
                "  12 d/a b\n   0 c",
                "path;size\n\"d/a b\";12\nc;0\n;\n"
            })
    void aSizeMayStandOnEitherSide(String text) throws LarderException {
        assertThat(parse(text).file(ObjectPath.of("d/a b")).sizeBytes()).isEqualTo(12);
        assertThat(parse(text).file(ObjectPath.of("c"))).isNotNull();
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "Track 1\nTrack 2",
                "Track 1\nnotes",
                "01 intro.mp3\n02 end.mp3",
                "2020 report.pdf\n2021 report.pdf"
            })
    void aNumberInANameIsNoSize(String text) throws LarderException {
        assertThat(parse(text).firstFiles(9))
                .map(ObjectPath::text)
                .isEqualTo(text.lines().toList());
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "%s  ./d/a b",
                "%S *d/a b",
                "MD5 (d/a b) = %s",
                "-----BEGIN PGP SIGNED MESSAGE-----\nHash: SHA256\n\n%s  d/a b\n-----BEGIN PGP SIGNATURE-----\n\nabc\n"
            })
    void checksumsAreReadInEachProgramsForm(String form) throws LarderException {
        FileList list = parse(form.formatted(MD5));

        assertThat(list.names(ObjectPath.ROOT)).containsExactly("d");
        assertThat(list.file(ObjectPath.of("d/a b")).checksum()).isEqualTo(new Checksum(Algorithm.MD5, MD5));
    }

    @Test
    void aLineWithoutANumberMakesAllNumbersPartOfTheNames() throws LarderException {
        assertThat(parse("./\nTrack 1\nSide 2").names(ObjectPath.ROOT)).containsExactly("Track 1", "Side 2");
    }

    @ParameterizedTest
    @CsvSource(
            delimiter = '|',
            value = {"a\t1,200 | 1200", "\"a\"\t\"1200\" | 1200", "a\t1200\t2020-01-01 | 1200", "a\tn/a | -1"})
    void aSpreadsheetsCellNeverBecomesPartOfTheName(String line, long sizeBytes) throws LarderException {
        assertThat(parse(line).file(ObjectPath.of("a")).sizeBytes()).isEqualTo(sizeBytes);
    }

    @Test
    void anEscapedNameIsRestored() throws LarderException {
        assertThat(parse("\\" + MD5 + "  a\\\\b\\nc").names(ObjectPath.ROOT)).containsExactly("a\\b\nc");
    }

    @Test
    void noPathLeavesTheMountAndABadLineCostsOnlyItself() throws LarderException {
        FileList list = parse("../up\nd/../../up\nhttps://other.test/pub/x\nhttps://host.test/pub/%2e%2e/up\n"
                + "n".repeat(256) + "\nok");

        assertThat(list.names(ObjectPath.ROOT)).containsExactly("ok");
    }

    @ParameterizedTest
    @ValueSource(strings = {"", "# nothing\n", "../up", "<!DOCTYPE html>\n<p>Log in", "a\0b"})
    void whatIsNoListIsNoEmptyTree(String text) {
        assertThatThrownBy(() -> parse(text)).hasMessageContainingAll("list.txt", "one path on each line");
    }

    private static FileList parse(String text) throws LarderException {
        return FileList.parse(text, "list.txt", "https://host.test/pub");
    }
}
