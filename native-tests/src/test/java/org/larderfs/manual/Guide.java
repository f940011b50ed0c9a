package org.larderfs.manual;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.Set;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import org.larderfs.daemon.fuse.MountTable;
import org.larderfs.mount.Mount;
import org.larderfs.mount.Result;

/** Runs the commands of a page of the manual, section by section, in a home directory of their own. */
final class Guide implements Closeable {
    private static final Pattern COMMANDS = Pattern.compile("(?s)```sh\n(.*?)```");

    private final Path home;
    private final Map<String, String> scripts = new LinkedHashMap<>();
    private final Set<String> done = new HashSet<>();
    private final Map<String, String> environment = new HashMap<>();

    Guide(String page, Path home) throws IOException {
        this.home = home;
        for (String section : Files.readString(Mount.CHECKOUT.resolve(page)).split("\n## ")) {
            String script = COMMANDS.matcher(section)
                    .results()
                    .map(block -> block.group(1))
                    .collect(Collectors.joining());
            if (!script.isEmpty()) {
                scripts.put(section.lines().findFirst().orElseThrow(), script.replace("/ssd/", home + "/ssd/"));
            }
        }
        environment.put("HOME", home.toString());
        environment.put("PATH", Mount.LAUNCHER.getParent() + ":" + System.getenv("PATH"));
        environment.put("LARDER_NO_BUILD", "1");
        environment.put("LARDER_JAVA_OPTS", "-XX:TieredStopAtLevel=1");
        environment.put("AWS_EC2_METADATA_DISABLED", "true");
    }

    /** Puts a test's server in the place of an example's address. */
    Guide address(String example, String real) {
        assertThat(scripts.values()).anyMatch(script -> script.contains(example));
        scripts.replaceAll((heading, script) -> script.replace(example, "'" + real + "'"));
        return this;
    }

    Guide environment(Map<String, String> variables) {
        environment.putAll(variables);
        return this;
    }

    /** Supplies what the page leaves to its reader. */
    Guide program(String name, String text) throws IOException {
        Files.setPosixFilePermissions(
                Files.writeString(home.resolve(name), text), PosixFilePermissions.fromString("rwx------"));
        return this;
    }

    /** Every command must succeed. Returns what they printed. */
    String run(String heading) throws IOException {
        assertThat(scripts).containsKey(heading);
        assertThat(scripts.get(heading)).as("an address that is not the test's").doesNotContain("example.");
        done.add(heading);
        return sh(scripts.get(heading)).ok();
    }

    Result sh(String script) throws IOException {
        ProcessBuilder builder = new ProcessBuilder("bash", "-e", "-o", "pipefail", "-c", script);
        builder.directory(home.toFile()).environment().putAll(environment);
        return Result.of(builder);
    }

    void assertAllHasRun() {
        assertThat(done).containsAll(scripts.keySet());
    }

    @Override
    public void close() throws IOException {
        for (MountTable.MountEntry mount : MountTable.read()) {
            if (Path.of(mount.mountPoint()).startsWith(home)) {
                sh("larder unmount --force " + mount.mountPoint());
            }
        }
    }
}
