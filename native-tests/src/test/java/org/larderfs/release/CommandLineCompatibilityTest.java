package org.larderfs.release;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.lang.reflect.Method;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.larderfs.mount.Mount;
import org.larderfs.mount.Result;
import picocli.CommandLine;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Model.OptionSpec;

/** A release's commands, options and configuration keys all still exist. */
class CommandLineCompatibilityTest {
    /** A valid value for each kind of option, by the label that the help gives it. */
    private static final Map<String, String> SAMPLES = Map.of(
            "DIR", "/srv/sample",
            "FILE", "/srv/sample",
            "SIZE", "8MiB",
            "DURATION", "90s",
            "URL", "http://127.0.0.1:1",
            "NAME", "sample",
            "ID", "1000",
            "MODE", "640",
            "HOST:PORT", "127.0.0.1:1",
            "LEVEL", "debug");

    /** These are no keys, or are given as a table. */
    private static final Set<String> NOT_AT_THE_TOP = Set.of("--config", "--volume", "--help");

    private static final String TABLES = """
            [[volume]]
            dir = "/srv/fast"
            size = "1GiB"
            quality = 2

            [[rule]]
            glob = "*.idx"
            min-size = "1KiB"
            max-size = "1GiB"
            volumes = ["/srv/fast"]
            refuse-tiers = ["shared"]
            precache = true
            pin = true
            """;

    @TempDir
    Path home;

    @ParameterizedTest
    @MethodSource("org.larderfs.release.Release#commits")
    void everyCommandTakesTheArgumentsThatItTook(String commit) throws Exception {
        CommandSpec today = commands(getClass().getClassLoader());
        try (URLClassLoader loader = loaderOf(Release.of(commit))) {
            CommandSpec released = commands(loader);
            assertThat(released.subcommands()).hasSizeGreaterThan(10);
            assertAccepts(today, released);
        }
    }

    @ParameterizedTest
    @MethodSource("org.larderfs.release.Release#commits")
    void everyConfigurationKeyMeansWhatItMeant(String commit) throws Exception {
        Release release = Release.of(commit);
        List<String> lines = new ArrayList<>(List.of("origin = 's3://bucket/prefix'", "mountpoint = '/mnt/sample'"));
        try (URLClassLoader loader = loaderOf(release)) {
            commands(loader).subcommands().get("mount").getCommandSpec().options().stream()
                    .filter(option -> !NOT_AT_THE_TOP.contains(option.longestName()))
                    .forEach(option -> lines.add(option.longestName().substring(2) + " = " + sampleFor(option)));
        }
        lines.add(TABLES);
        Path file = Files.write(home.resolve("all.toml"), lines);

        List<String> understood = checkConfig(release.launcher(), file);

        assertThat(understood).hasSizeGreaterThan(30);
        assertThat(checkConfig(Mount.LAUNCHER, file)).containsAll(understood);
    }

    private static void assertAccepts(CommandSpec today, CommandSpec released) {
        String command = released.qualifiedName();
        assertThat(today.optionsMap().keySet())
                .as("the options of %s", command)
                .containsAll(released.optionsMap().keySet());
        released.optionsMap().forEach((name, option) -> {
            OptionSpec now = today.optionsMap().get(name);
            assertThat(now.arity().min())
                    .as("the values that %s %s needs", command, name)
                    .isLessThanOrEqualTo(option.arity().min());
            assertThat(now.arity().max())
                    .as("the values that %s %s takes", command, name)
                    .isGreaterThanOrEqualTo(option.arity().max());
        });
        assertThat(requiredArguments(today))
                .as("the arguments that %s needs", command)
                .isLessThanOrEqualTo(requiredArguments(released));
        assertThat(allowedArguments(today))
                .as("the arguments that %s takes", command)
                .isGreaterThanOrEqualTo(allowedArguments(released));
        assertThat(today.subcommands().keySet())
                .as("the commands of %s", command)
                .containsAll(released.subcommands().keySet());
        released.subcommands()
                .forEach((name, sub) ->
                        assertAccepts(today.subcommands().get(name).getCommandSpec(), sub.getCommandSpec()));
    }

    private static long requiredArguments(CommandSpec command) {
        return command.requiredArgs().size();
    }

    private static long allowedArguments(CommandSpec command) {
        return command.positionalParameters().stream()
                .mapToLong(parameter -> parameter.arity().max())
                .sum();
    }

    private static String sampleFor(OptionSpec option) {
        if (option.arity().min() == 0) {
            return "true";
        }
        String label = option.paramLabel();
        // A label such as "back|through" lists the choices.
        String last = label.substring(label.lastIndexOf('|') + 1);
        assertThat(SAMPLES.containsKey(last) || label.contains("|"))
                .as("there is a sample for %s", label)
                .isTrue();
        return "'" + SAMPLES.getOrDefault(last, last) + "'";
    }

    private static List<String> checkConfig(Path launcher, Path file) throws IOException {
        ProcessBuilder builder = new ProcessBuilder(launcher.toString(), "check-config", file.toString());
        builder.environment().put("LARDER_NO_BUILD", "1");
        return Result.of(builder)
                .ok()
                .lines()
                .map(line -> line.replaceAll(" +", " "))
                .toList();
    }

    private static CommandSpec commands(ClassLoader loader) throws ReflectiveOperationException {
        Method commandLine =
                loader.loadClass("org.larderfs.daemon.cli.Main").getDeclaredMethod("commandLine", String.class);
        commandLine.setAccessible(true);
        return ((CommandLine) commandLine.invoke(null, "")).getCommandSpec();
    }

    /** Loads the release's own classes, but shares picocli with this test, so that its model can be read here. */
    private static URLClassLoader loaderOf(Release release) throws IOException {
        ClassLoader onlyPicocli = new ClassLoader(ClassLoader.getPlatformClassLoader()) {
            @Override
            protected Class<?> findClass(String name) throws ClassNotFoundException {
                return name.startsWith("picocli.") ? Class.forName(name) : super.findClass(name);
            }
        };
        return new URLClassLoader(new URL[] {release.programJar().toUri().toURL()}, onlyPicocli);
    }
}
