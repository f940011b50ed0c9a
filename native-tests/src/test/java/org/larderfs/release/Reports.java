package org.larderfs.release;

import com.fasterxml.jackson.jr.ob.JSON;
import java.io.IOException;
import java.io.InputStream;
import java.net.Proxy;
import java.net.URI;
import java.nio.charset.StandardCharsets;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.larderfs.mount.Mount;

/** The names and types in what a running mount tells scripts, without the values. */
final class Reports {
    private static final Pattern SAMPLE = Pattern.compile("(\\w+)(?:\\{(.*)})? \\S+");
    private static final Pattern LABEL = Pattern.compile("(\\w+)=\"([^\"]*)\"");

    private Reports() {}

    /** Runs a command with {@code --json}, and gives a line such as {@code status.volumes[].tier: text} per field. */
    static Set<String> jsonFields(Mount mount, String command) throws IOException {
        Set<String> fields = new TreeSet<>();
        List<String> lines =
                mount.larder((command + " --json").split(" ")).ok().lines().toList();
        collect(command + " ", JSON.std.anyFrom(lines.get(lines.size() - 1)), fields);
        return fields;
    }

    private static void collect(String path, Object value, Set<String> fields) {
        if (value instanceof Map<?, ?> object) {
            fields.add(path + ": object");
            object.forEach((name, member) -> collect(path + "." + name, member, fields));
        } else if (value instanceof List<?> array) {
            fields.add(path + ": array");
            array.forEach(element -> collect(path + "[]", element, fields));
        } else {
            fields.add(path + ": "
                    + (value instanceof Number ? "number" : value.getClass().getSimpleName()));
        }
    }

    /** Each metric's type, and each series with its labels. A histogram's bounds may change. */
    static Set<String> metrics(String address) throws IOException {
        Set<String> series = new TreeSet<>();
        try (InputStream in = URI.create("http://" + address + "/metrics")
                .toURL()
                .openConnection(Proxy.NO_PROXY)
                .getInputStream()) {
            for (String line : new String(in.readAllBytes(), StandardCharsets.UTF_8).split("\n")) {
                Matcher sample = SAMPLE.matcher(line);
                if (line.startsWith("# TYPE ")) {
                    series.add(line);
                } else if (sample.matches()) {
                    series.add(sample.group(1) + labels(sample.group(2)));
                }
            }
        }
        return series;
    }

    private static List<String> labels(String text) {
        return LABEL.matcher(text == null ? "" : text)
                .results()
                .map(label -> label.group(1).equals("le") ? "le" : label.group())
                .sorted()
                .toList();
    }
}
