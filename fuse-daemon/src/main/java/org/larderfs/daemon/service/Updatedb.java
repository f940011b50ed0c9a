package org.larderfs.daemon.service;

import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * The nightly indexer of {@code locate}, which lists every directory of each file system that it is not told to skip.
 * Its configuration belongs to another package and has no drop-ins, so Larder can only ask for the change.
 */
public final class Updatedb {
    private static final Path PROGRAM = Path.of("/usr/bin/updatedb");
    private static final Path CONFIGURATION = Path.of("/etc/updatedb.conf");
    private static final String TYPE = "fuse.larder";

    private Updatedb() {}

    /** What to tell the user, if this machine's updatedb would crawl the mount. It runs as root. */
    public static Optional<String> warning(Path mountPoint, boolean rootGetsIn) {
        try {
            // A package that was removed leaves its configuration behind.
            if (rootGetsIn
                    && Files.exists(PROGRAM)
                    && crawls(Files.readString(CONFIGURATION, StandardCharsets.ISO_8859_1), mountPoint)) {
                return Optional.of("updatedb will list the whole origin every night; add " + TYPE + " to PRUNEFS in "
                        + CONFIGURATION);
            }
            return Optional.empty();
        } catch (IOException e) {
            // The advice names that file, so without it there is none to give.
            return Optional.empty();
        }
    }

    static boolean crawls(String configuration, Path mountPoint) {
        List<String> names = List.of(mountPoint.toString().split("/"));
        return words(configuration, "PRUNEFS").stream().noneMatch(TYPE::equalsIgnoreCase)
                && words(configuration, "PRUNEPATHS").stream()
                        .noneMatch(path -> (mountPoint + "/").startsWith(path + "/"))
                && words(configuration, "PRUNENAMES").stream().noneMatch(names::contains);
    }

    private static List<String> words(String configuration, String variable) {
        Matcher line = Pattern.compile("(?m)^[ \\t]*" + variable + "[ \\t]*=[ \\t]*\"([^\"\\n]*)\"")
                .matcher(configuration);
        return line.find() && !line.group(1).isBlank()
                ? List.of(line.group(1).strip().split("\\s+"))
                : List.of();
    }
}
