package org.larderfs.daemon.cli;

import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.larderfs.daemon.control.Exit;
import org.larderfs.internal.util.Names;
import org.larderfs.internal.util.TextFiles;
import org.larderfs.model.FileRanges;
import org.larderfs.model.LarderException;
import org.larderfs.model.Range;
import org.larderfs.model.UsedName;

/** A profile as text: a line that names the format, then {@code USE PATH} for each name and {@code OFFSET LENGTH PATH} for each range. */
final class ProfileFormat {
    /** A profile without names is written as version 1, which every Larder reads. */
    static final String HEADING = "larder-profile 1\n# offset\tlength\tpath\n";

    static final String HEADING_WITH_NAMES =
            "larder-profile 2\n# stat, list or missing\tpath\n# offset\tlength\tpath\n";

    /** The contents of a profile. */
    record Profile(List<UsedName> names, List<FileRanges> files) {}

    private static final Map<String, UsedName.Use> USES =
            Map.of("stat", UsedName.Use.LOOKUP, "list", UsedName.Use.LISTING, "missing", UsedName.Use.MISSING);
    private static final Pattern NAME_LINE = Pattern.compile("(?is)(stat|list|missing)\\h+(.+)");

    private static final int FILE_BYTES_MAX = 64 << 20;
    private static final int QUOTED_CHARS_MAX = 60;
    private static final Pattern FORMAT_LINE = Pattern.compile("(?i)larder-profile\\h+(\\d{1,9})");
    private static final Pattern RANGE_LINE = Pattern.compile("(?s)(\\d{1,18})\\h+(\\d{1,18})\\h+(.+)");

    private ProfileFormat() {}

    static String lines(FileRanges file) {
        String path = escape(file.path());
        StringBuilder text = new StringBuilder();
        for (Range range : file.ranges()) {
            text.append(range.offset())
                    .append('\t')
                    .append(range.length())
                    .append('\t')
                    .append(path)
                    .append('\n');
        }
        return text.toString();
    }

    static String line(UsedName name) {
        String word = USES.keySet().stream()
                .filter(known -> USES.get(known) == name.use())
                .findFirst()
                .orElseThrow();
        return word + "\t" + (name.path().isEmpty() ? "." : escape(name.path())) + "\n";
    }

    /** Escapes what a terminal would act on, an editor would change, or the parser would trim. */
    private static String escape(String path) {
        int[] points = path.codePoints().toArray();
        StringBuilder text = new StringBuilder();
        for (int i = 0; i < points.length; i++) {
            String letter = Character.toString(points[i]);
            boolean plain = points[i] == ' '
                    ? i > 0 && i < points.length - 1
                    : points[i] != '%'
                            && !Character.isSpaceChar(points[i])
                            && Names.printable(letter).equals(letter);
            text.append(plain ? letter : Names.percentEncode(letter));
        }
        return text.toString();
    }

    static Profile read(Path file) throws IOException {
        return parse(TextFiles.read(file, FILE_BYTES_MAX), file.toString());
    }

    /** Gives each file once, in the order of their first lines. Several profiles may follow one another. */
    static Profile parse(String text, String source) throws LarderException {
        Map<String, List<Range>> files = new LinkedHashMap<>();
        Map<String, String> pathsByField = new HashMap<>();
        Set<UsedName> names = new LinkedHashSet<>();
        int version = 0;
        Iterator<String> lines = text.lines().iterator();
        for (int number = 1; lines.hasNext(); number++) {
            String line = trim(lines.next());
            if (line.isEmpty() || line.startsWith("#")) {
                continue;
            }
            try {
                Matcher format = FORMAT_LINE.matcher(line);
                Matcher name = NAME_LINE.matcher(line);
                if (format.matches()) {
                    version = Integer.parseInt(format.group(1));
                    if (version < 1 || version > 2) {
                        throw new IllegalArgumentException(
                                "names a format that this Larder does not read; upgrade Larder");
                    }
                } else if (version == 2 && name.matches()) {
                    names.add(new UsedName(
                            name.group(2).equals(".") ? "" : path(name.group(2)),
                            Objects.requireNonNull(USES.get(name.group(1).toLowerCase(Locale.ROOT)))));
                } else if (version > 0) {
                    addRange(line, files, pathsByField);
                } else {
                    throw new IllegalArgumentException(
                            "does not start a profile; put the line 'larder-profile 1' first");
                }
            } catch (IllegalArgumentException e) {
                String quoted = line.length() > QUOTED_CHARS_MAX ? line.substring(0, QUOTED_CHARS_MAX) + "..." : line;
                throw Exit.usage(Names.printable(
                        source + ":" + number + ": '" + quoted.replace('\t', ' ') + "' " + e.getMessage()));
            }
        }
        if (version == 0) {
            throw Exit.usage(Names.printable(source) + " is empty; make a profile with 'larder profile PATH'");
        }
        return new Profile(
                List.copyOf(names),
                files.entrySet().stream()
                        .map(file -> new FileRanges(file.getKey(), file.getValue()))
                        .toList());
    }

    /** Takes off no-break spaces too, and the Ctrl-Z that ends some Windows files. */
    private static String trim(String line) {
        int start = 0;
        int end = line.length();
        while (start < end && isBlank(line.charAt(start))) {
            start++;
        }
        while (start < end && isBlank(line.charAt(end - 1))) {
            end--;
        }
        return line.substring(start, end);
    }

    private static boolean isBlank(char letter) {
        return Character.isWhitespace(letter) || Character.isSpaceChar(letter) || letter == 0x1A;
    }

    private static void addRange(String line, Map<String, List<Range>> files, Map<String, String> pathsByField) {
        Matcher parts = RANGE_LINE.matcher(line);
        if (!parts.matches()) {
            throw new IllegalArgumentException(
                    "is not OFFSET LENGTH PATH; write two numbers of bytes and a path, like '4096 512 data/a.bin'");
        }
        Range range = new Range(Long.parseLong(parts.group(1)), Long.parseLong(parts.group(2)));
        String path = pathsByField.computeIfAbsent(parts.group(3), ProfileFormat::path);
        files.computeIfAbsent(path, first -> new ArrayList<>()).add(range);
    }

    private static String path(String field) {
        if (field.indexOf('\t') >= 0) {
            throw new IllegalArgumentException("has more than three columns; write a tab in a name as %09");
        }
        String path = Names.percentDecode(field);
        List<String> names = Arrays.stream(path.split("/"))
                .filter(name -> !name.isEmpty() && !name.equals("."))
                .toList();
        if (path.startsWith("/") || names.contains("..")) {
            throw new IllegalArgumentException(
                    "has a path that could leave the mount; write it from the mount point down, with no '..'");
        }
        if (names.isEmpty() || !names.stream().allMatch(Names::isShowable)) {
            throw new IllegalArgumentException("has a path that no file can have; correct it or remove the line");
        }
        return String.join("/", names);
    }
}
