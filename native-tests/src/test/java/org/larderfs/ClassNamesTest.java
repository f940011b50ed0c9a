package org.larderfs;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.larderfs.mount.Mount;

/** A class's simple name is enough to find it, in a stack trace, a comment or a conversation. */
class ClassNamesTest {
    private static final Pattern DECLARATION =
            Pattern.compile("(?m)^ *(?:(?:public|protected|private|static|final|abstract|sealed|non-sealed) )*"
                    + "(?:class|@?interface|record|enum) ([A-Z]\\w*)");

    @Test
    void noNameOccursTwiceInMainSourceNestedClassesIncluded() throws IOException {
        Map<String, List<Path>> files = new TreeMap<>();
        for (String module : List.of("core", "fuse-daemon")) {
            for (Path file : sources(module)) {
                DECLARATION
                        .matcher(Files.readString(file))
                        .results()
                        .forEach(found -> files.computeIfAbsent(found.group(1), name -> new ArrayList<>())
                                .add(file.getFileName()));
            }
        }

        assertThat(files).hasSizeGreaterThan(300);
        files.values().removeIf(declaring -> declaring.size() == 1);
        assertThat(files).isEmpty();
    }

    private static List<Path> sources(String module) throws IOException {
        try (Stream<Path> all = Files.walk(Mount.CHECKOUT.resolve(module).resolve("src/main/java"))) {
            return all.filter(file -> file.toString().endsWith(".java")).toList();
        }
    }
}
