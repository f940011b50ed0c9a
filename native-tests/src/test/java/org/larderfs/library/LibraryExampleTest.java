package org.larderfs.library;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;
import org.larderfs.model.Range;
import org.larderfs.mount.Mount;
import org.larderfs.mount.Result;

class LibraryExampleTest extends LibraryFixture {
    @Test
    void theExampleInTheManualCompilesAndRunsWithTheFlagsThatItGives() throws IOException {
        String page = Files.readString(Mount.CHECKOUT.resolve("docs/library.md"));
        Path source = Files.writeString(
                home.resolve("Example.java"), page.split("```java\n")[1].split("```")[0]);
        List<String> command = new ArrayList<>(
                List.of(Path.of(System.getProperty("java.home"), "bin", "java").toString(), "-XX:TieredStopAtLevel=1"));
        Pattern.compile("--add-opens=\\S+").matcher(page).results().forEach(flag -> command.add(flag.group()));
        command.addAll(List.of(
                "-cp",
                System.getProperty("java.class.path"),
                source.toString(),
                server.spec(),
                "f",
                home.resolve("cache").toString()));

        String out = Result.of(new ProcessBuilder(command)).ok();

        byte[] ends = Client.joined(CONTENT, List.of(new Range(0, 4), new Range(CONTENT.length - 4, 4)));
        assertThat(out).contains("first and last bytes: " + HexFormat.of().formatHex(ends), "hit rate: 33%");
    }
}
