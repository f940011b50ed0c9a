package org.larderfs.release;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.larderfs.mount.Mount;
import org.larderfs.mount.Result;

/** A released commit, built from the history by {@code bin/release}. */
record Release(String commit, Path directory) {
    /** The first build on a machine downloads the release's dependencies. */
    private static final Duration BUILD_TIMEOUT = Duration.ofMinutes(20);

    /** Those in {@code .ci/releases}, or in the comma-separated property {@code larder.releases}. */
    static List<String> commits() throws IOException {
        String chosen = System.getProperty("larder.releases");
        if (chosen != null) {
            return List.of(chosen.split(","));
        }
        return Files.readAllLines(Mount.CHECKOUT.resolve(".ci/releases")).stream()
                .map(String::strip)
                .filter(line -> !line.isEmpty() && !line.startsWith("#"))
                .toList();
    }

    static Release of(String commit) throws IOException {
        ProcessBuilder build =
                new ProcessBuilder(Mount.CHECKOUT.resolve("bin/release").toString(), commit);
        return new Release(commit, Path.of(Result.of(build, BUILD_TIMEOUT).ok().strip()));
    }

    /** Runs a program of these tests on the release's library. */
    void run(Class<?> program, String... arguments) throws IOException {
        List<String> command = new ArrayList<>(List.of(
                Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                "-XX:TieredStopAtLevel=1",
                "--add-opens=java.base/java.nio=ALL-UNNAMED",
                "--add-opens=java.base/sun.nio.ch=ALL-UNNAMED",
                "-cp",
                programJar() + ":" + Mount.CHECKOUT.resolve("native-tests/target/test-classes"),
                program.getName()));
        command.addAll(List.of(arguments));
        Result.of(new ProcessBuilder(command)).ok();
    }

    Path launcher() {
        return directory.resolve("bin/larder");
    }

    /** Its manifest puts the library and all dependencies on the class path. */
    Path programJar() {
        return directory.resolve("fuse-daemon/target/larder.jar");
    }

    Path libraryJar() throws IOException {
        return jars().stream()
                .filter(jar -> jar.getFileName().toString().startsWith("larder-core-"))
                .findFirst()
                .orElseThrow();
    }

    /** The library and the dependencies of the program. */
    List<Path> jars() throws IOException {
        try (Stream<Path> files = Files.list(programJar().resolveSibling("lib"))) {
            return files.toList();
        }
    }
}
