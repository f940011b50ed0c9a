package org.larderfs.release;

import static org.assertj.core.api.Assertions.assertThat;

import japicmp.cmp.JApiCmpArchive;
import japicmp.cmp.JarArchiveComparator;
import japicmp.cmp.JarArchiveComparatorOptions;
import japicmp.config.Options;
import japicmp.model.AccessModifier;
import japicmp.model.JApiChangeStatus;
import japicmp.model.JApiClass;
import japicmp.model.JApiCompatibilityChangeType;
import japicmp.output.stdout.StdoutOutputGenerator;
import java.io.IOException;
import java.net.URISyntaxException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.larderfs.Larder;
import org.larderfs.mount.Result;

/** A program that was compiled against a release's library links against today's. */
class LibraryCompatibilityTest {
    private static final Set<String> API_PACKAGES = Set.of("org.larderfs", "org.larderfs.model", "org.larderfs.stats");

    /** The first release kept these helpers beside its API. No signature of the API names them. */
    private static final Set<String> NEVER_API = Set.of(
            "org.larderfs.model.Failures",
            "org.larderfs.model.Hashes",
            "org.larderfs.model.Names",
            "org.larderfs.model.ObjectPath",
            "org.larderfs.model.Sizes",
            "org.larderfs.stats.Histogram",
            "org.larderfs.stats.ReadCounters");

    /** Their documentation says that methods will be added. Programs may implement every other interface. */
    private static final Set<String> NOT_TO_BE_IMPLEMENTED = Set.of(
            "org.larderfs.Changes",
            "org.larderfs.Larder",
            "org.larderfs.LarderFile",
            "org.larderfs.Precache",
            "org.larderfs.WritableFile");

    @TempDir
    Path home;

    @ParameterizedTest
    @MethodSource("org.larderfs.release.Release#commits")
    void theApiIsBinaryCompatible(String commit) throws IOException, URISyntaxException {
        Release release = Release.of(commit);
        JarArchiveComparatorOptions options = new JarArchiveComparatorOptions();
        options.setAccessModifier(AccessModifier.PROTECTED);
        options.getIgnoreMissingClasses().setIgnoreAllMissingClasses(true);

        List<JApiClass> api = new JarArchiveComparator(options)
                .compare(archive(release.libraryJar(), commit), archive(todaysJar(), "today")).stream()
                        .filter(LibraryCompatibilityTest::isReleasedApi)
                        .toList();

        assertThat(api).hasSizeGreaterThan(30);
        List<JApiClass> broken = api.stream()
                .filter(type -> !type.isBinaryCompatible() || breaksImplementations(type))
                .toList();
        assertThat(broken).withFailMessage(() -> describe(broken)).isEmpty();
    }

    private static boolean isReleasedApi(JApiClass type) {
        String name = type.getFullyQualifiedName();
        return type.getChangeStatus() != JApiChangeStatus.NEW
                && API_PACKAGES.contains(name.substring(0, name.lastIndexOf('.')))
                && !NEVER_API.contains(name.replaceFirst("\\$.*", ""));
    }

    /** A new abstract method links, and then fails in every class that a program derived from the interface. */
    private static boolean breaksImplementations(JApiClass type) {
        return !NOT_TO_BE_IMPLEMENTED.contains(type.getFullyQualifiedName())
                && type.getMethods().stream()
                        .flatMap(method -> method.getCompatibilityChanges().stream())
                        .anyMatch(change -> change.getType() == JApiCompatibilityChangeType.METHOD_ADDED_TO_INTERFACE);
    }

    private static String describe(List<JApiClass> types) {
        Options options = Options.newDefault();
        options.setOutputOnlyModifications(true);
        return new StdoutOutputGenerator(options, new ArrayList<>(types)).generate();
    }

    private static JApiCmpArchive archive(Path jar, String version) {
        return new JApiCmpArchive(jar.toFile(), version);
    }

    /** Before Maven's package phase the library is a directory of classes, which japicmp does not read. */
    private Path todaysJar() throws IOException, URISyntaxException {
        Path classes = Path.of(
                Larder.class.getProtectionDomain().getCodeSource().getLocation().toURI());
        if (Files.isRegularFile(classes)) {
            return classes;
        }
        Path jar = home.resolve("today.jar");
        Result.of(new ProcessBuilder("zip", "-q0r", jar.toString(), "org").directory(classes.toFile()))
                .ok();
        return jar;
    }
}
