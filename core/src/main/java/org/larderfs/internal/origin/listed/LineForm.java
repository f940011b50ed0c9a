package org.larderfs.internal.origin.listed;

import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.larderfs.model.Checksum;
import org.larderfs.model.Checksum.Algorithm;

/**
 * The ways in which a line can name a file. A checksum or a tab cannot be mistaken for part of a name, and so counts on
 * any line. A number beside a space or a comma can, as in {@code Track 1}, and counts only if the whole list has it.
 */
enum LineForm {
    PATH("(?<path>.+)"),
    PATH_COMMA_SIZE("(?<path>.+?) *[,;] *\"?(?<size>0|[1-9]\\d{0,17})\"?"),
    PATH_SPACE_SIZE("(?<path>.+?) +(?<size>0|[1-9]\\d{0,17})"),
    SIZE_SPACE_PATH("(?<size>0|[1-9]\\d{0,17}) +(?<path>.+)");

    private static final String HEX = "(?<sum>\\p{XDigit}{128}|\\p{XDigit}{64}|\\p{XDigit}{40}|\\p{XDigit}{32})";
    private static final List<Pattern> SUMS = List.of(
            Pattern.compile("\\\\?" + HEX + "[ \t]+\\*?(?<path>.+)", Pattern.DOTALL),
            Pattern.compile("\\\\?(?:MD5|SHA1|SHA2?-?256|SHA2?-?512) ?\\((?<path>.+)\\) ?= " + HEX, Pattern.DOTALL));
    private static final List<Pattern> PLAIN_SIZES = List.of(
            Pattern.compile(
                    "(?<path>[^\t]+?) *\t\\s*\"?(?<size>\\d{1,18}|\\d{1,3}(?:[,.'\\h]\\d{3}){1,5})\"?(?:\t.*)?"),
            Pattern.compile("(?<size>\\d{1,18})\t(?<path>.+)"),
            // After a name's extension, a number is no part of the name.
            Pattern.compile("(?<path>.+\\.[A-Za-z]\\w{0,11}\"?)(?: +| *[,;] *)(?<size>0|[1-9]\\d{0,17})"));
    private static final Pattern ESCAPE = Pattern.compile("\\\\([nr\\\\])");

    private final Pattern pattern;

    LineForm(String pattern) {
        this.pattern = Pattern.compile(pattern, Pattern.DOTALL);
    }

    /** The form that all lines have. Numbers that would leave two files with one name are part of the names. */
    static LineForm of(List<String> lines) {
        for (LineForm form : List.of(PATH_COMMA_SIZE, PATH_SPACE_SIZE, SIZE_SPACE_PATH)) {
            Map<String, String> sizes = new HashMap<>();
            boolean fits = lines.stream()
                    .map(form.pattern::matcher)
                    .allMatch(line -> line.matches()
                            && sizes.computeIfAbsent(line.group("path"), path -> line.group("size"))
                                    .equals(line.group("size")));
            if (fits) {
                return form;
            }
        }
        return PATH;
    }

    /** What follows a tab and is no size, such as a spreadsheet's "n/a", is passed over. */
    ListedFile parse(String line) {
        for (Pattern form : SUMS) {
            Matcher parts = form.matcher(line);
            if (parts.matches()) {
                String path = line.startsWith("\\") ? unescaped(parts.group("path")) : parts.group("path");
                return new ListedFile(path, -1, checksum(parts.group("sum")));
            }
        }
        Optional<Matcher> sized = Stream.concat(PLAIN_SIZES.stream(), Stream.ofNullable(this == PATH ? null : pattern))
                .map(form -> form.matcher(line))
                .filter(Matcher::matches)
                .findFirst();
        return sized.map(parts -> new ListedFile(
                        unquoted(parts.group("path")),
                        Long.parseLong(parts.group("size").replaceAll("\\D", "")),
                        null))
                .orElseGet(() -> new ListedFile(unquoted(line.split(" *\t", 2)[0]), -1, null));
    }

    private static Checksum checksum(String hex) {
        Algorithm algorithm =
                switch (hex.length()) {
                    case 32 -> Algorithm.MD5;
                    case 40 -> Algorithm.SHA1;
                    case 64 -> Algorithm.SHA256;
                    default -> Algorithm.SHA512;
                };
        return new Checksum(algorithm, hex.toLowerCase(Locale.ROOT));
    }

    /** The checksum programs mark a line with a backslash when they have escaped its name. */
    private static String unescaped(String path) {
        return ESCAPE.matcher(path).replaceAll(escape -> switch (escape.group(1)) {
            case "n" -> "\n";
            case "r" -> "\r";
            default -> "\\\\";
        });
    }

    private static String unquoted(String path) {
        return path.length() > 2 && path.startsWith("\"") && path.endsWith("\"")
                ? path.substring(1, path.length() - 1).replace("\"\"", "\"")
                : path;
    }
}
