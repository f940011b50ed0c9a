package org.larderfs.internal.util;

import java.io.IOException;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Comparator;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Where file systems are mounted at this moment. Device numbers would not show a bind mount. */
public final class Mounts {
    private static final Pattern ESCAPE = Pattern.compile("\\\\([0-7]{3})");

    private Mounts() {}

    /** The mount point of the file system that a real path lies in. It is "/" where the kernel does not tell. */
    public static String mountPointOf(String path) {
        return mountPoints().stream()
                .filter(point -> (path + "/").startsWith(point + "/"))
                .max(Comparator.comparingInt(String::length))
                .orElse("/");
    }

    public static boolean isMountPoint(String path) {
        return mountPointOf(path).equals(path);
    }

    public static boolean isEmptyDirectory(Path directory) throws IOException {
        try (DirectoryStream<Path> entries = Files.newDirectoryStream(directory)) {
            return !entries.iterator().hasNext();
        }
    }

    /** An autofs entry only stands for a file system that could be mounted. */
    private static List<String> mountPoints() {
        try {
            return Names.fromBytes(Files.readAllBytes(Path.of("/proc/self/mountinfo")))
                    .lines()
                    .filter(line -> !line.contains(" - autofs "))
                    .map(line -> unescape(line.split(" ", -1)[4]))
                    .toList();
        } catch (IOException e) {
            return List.of();
        }
    }

    private static String unescape(String field) {
        return ESCAPE.matcher(field)
                .replaceAll(match -> Matcher.quoteReplacement(Character.toString(Integer.parseInt(match.group(1), 8))));
    }
}
