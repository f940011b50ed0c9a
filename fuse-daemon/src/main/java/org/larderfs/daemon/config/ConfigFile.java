package org.larderfs.daemon.config;

import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.Set;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.larderfs.internal.util.TextFiles;
import org.larderfs.model.Rule;
import org.larderfs.model.VolumeSpec;
import org.tomlj.Toml;
import org.tomlj.TomlParseError;
import org.tomlj.TomlParseResult;
import org.tomlj.TomlTable;

/** Reads a configuration file. Relative paths in it start from its own directory. */
final class ConfigFile {
    private static final int BYTES_MAX = 1 << 20;
    private static final List<MountOption<?>> KEYS = Stream.concat(
                    Stream.of(Options.ORIGIN, Options.MOUNT_POINT, Options.RULE),
                    Options.FLAGS.stream().filter(option -> option != Options.CONFIG))
            .toList();

    /** Bare values that TOML would refuse ({@code True}, {@code 0644}) or read as another number ({@code 0o644}). */
    private static final Pattern BARE =
            Pattern.compile("(?im)^(\\h*[\\w-]+\\h*=\\h*)(true|false|0o?[0-7]+)(?=\\h*(#.*)?$)");

    private final Path file;
    private final Path base;

    private ConfigFile(Path file) {
        this.file = file;
        this.base = file.toAbsolutePath().resolveSibling(".").normalize();
    }

    static List<MountOption.Value<?>> read(Path file) throws IOException {
        return new ConfigFile(file).read();
    }

    private List<MountOption.Value<?>> read() throws IOException {
        ConfigTable top = new ConfigTable(file, parse(TextFiles.read(file, BYTES_MAX)), Options.names(KEYS), List.of());
        List<MountOption.Value<?>> values = new ArrayList<>();
        for (String key : top.keys()) {
            MountOption<?> option = Options.find(KEYS, key).orElseThrow();
            if (option != Options.VOLUME && option != Options.RULE && option != Options.APPEND_ONLY) {
                values.add(
                        option.parse(top.where(key), top.one(key, text -> text).orElseThrow(), base));
                continue;
            }
            for (Object item : top.items(key)) {
                if (option == Options.APPEND_ONLY || !(item instanceof TomlTable table)) {
                    values.add(option.parse(top.where(key), top.text(key, item), base));
                } else if (option == Options.VOLUME) {
                    values.add(new MountOption.Value<>(Options.VOLUME, volume(table)));
                } else {
                    values.add(new MountOption.Value<>(Options.RULE, rule(table)));
                }
            }
        }
        return values;
    }

    private TomlTable parse(String text) throws IOException {
        TomlParseResult result = Toml.parse(BARE.matcher(text).replaceAll("$1\"$2\""));
        if (!result.hasErrors()) {
            return result;
        }
        TomlParseError error = result.errors().get(0);
        int number = error.position().line();
        String line = text.lines().skip(number - 1).findFirst().orElse("");
        // The parser quotes what it did not expect, which may be part of a URL's login.
        String reason = line.contains("@") ? "not valid TOML" : error.getMessage();
        String advice = "";
        if (line.matches(".*[\u201C\u201D\u2018\u2019].*")) {
            advice = "; use straight quotes";
        } else if (line.matches(".*[\\h&&[^ \t]].*")) {
            advice = "; replace the no-break or other special space with a plain one";
        } else if (line.matches("[^=\"']*=\\h*[^\"'\\[{\\h].*")) {
            advice = "; put the value in double quotes";
        }
        throw Values.bad(file + ":" + number + ": " + reason + advice);
    }

    private VolumeSpec volume(TomlTable toml) throws IOException {
        ConfigTable table = new ConfigTable(file, toml, List.of("dir", "size", "quality"), Options.names(KEYS));
        Optional<Path> directory = table.one("dir", text -> Values.path(text, base));
        Optional<Long> sizeBytes = table.one("size", Values::volumeSize);
        if (directory.isEmpty() || sizeBytes.isEmpty()) {
            throw Values.bad(table.start() + ": a [[volume]] needs both 'dir' and 'size'");
        }
        return new VolumeSpec(
                directory.get(),
                sizeBytes.get(),
                table.one("quality", Values::quality).map(OptionalInt::of).orElse(OptionalInt.empty()));
    }

    private Rule rule(TomlTable toml) throws IOException {
        ConfigTable table = new ConfigTable(
                file,
                toml,
                List.of("glob", "min-size", "max-size", "volumes", "refuse-tiers", "precache", "pin"),
                Options.names(KEYS));
        long sizeBytesMin = table.one("min-size", Quantities::parseSize).orElse(0L);
        long sizeBytesMax = table.one("max-size", Quantities::parseSize).orElse(Long.MAX_VALUE);
        if (sizeBytesMin > sizeBytesMax) {
            throw Values.bad(table.where("min-size") + " is above max-size, so the rule matches nothing");
        }
        boolean pin = table.one("pin", Values::truth).orElse(false);
        boolean precache = table.one("precache", Values::truth).orElse(pin);
        if (pin && !precache) {
            throw Values.bad(table.where("pin") + " needs precache = true");
        }
        return new Rule(
                table.one("glob", Values::text).orElse("**"),
                sizeBytesMin,
                sizeBytesMax,
                Set.copyOf(table.all("volumes", text -> Values.path(text, base))),
                Set.copyOf(table.all("refuse-tiers", ConfigFile::tier)),
                precache,
                pin);
    }

    private static String tier(String text) {
        String tier = text.strip().toLowerCase(Locale.ROOT);
        if (!tier.matches("0|[1-9]\\d*|unmarked|shared")) {
            throw new IllegalArgumentException("is not a tier"
                    + Spelling.advice(tier, List.of("unmarked", "shared"), "write a quality, unmarked or shared"));
        }
        return tier;
    }
}
