package org.larderfs.daemon.config;

import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Function;
import org.tomlj.TomlArray;
import org.tomlj.TomlPosition;
import org.tomlj.TomlTable;

/** A TOML table whose keys have been checked, and are known by their right spelling. */
final class ConfigTable {
    private final Path file;
    private final TomlTable table;
    private final Map<String, String> written = new LinkedHashMap<>();

    /** @param misplaced keys that belong at the top of the file, where TOML makes it easy to put them here instead */
    ConfigTable(Path file, TomlTable table, List<String> keys, List<String> misplaced) throws IOException {
        this.file = file;
        this.table = table;
        for (String key : table.keySet()) {
            Optional<String> known =
                    keys.stream().filter(name -> Spelling.same(name, key)).findFirst();
            if (known.isEmpty()) {
                String advice = misplaced.stream().anyMatch(name -> Spelling.same(name, key))
                        ? " in this table; move it above the first [[table]]"
                        : Spelling.advice(key, keys, "'man 5 larder' lists the keys");
                throw Values.bad(line(key) + ": unknown key '" + key + "'" + advice);
            }
            if (written.put(known.get(), key) != null) {
                throw Values.bad(line(key) + ": '" + known.get() + "' is set twice; remove one");
            }
        }
    }

    Set<String> keys() {
        return written.keySet();
    }

    /** Like {@code FILE:12: ttl}. */
    String where(String key) {
        return line(written.getOrDefault(key, key)) + ": " + key;
    }

    /** The key's value, or the items of its array; nothing if it is not set. */
    List<Object> items(String key) {
        Object value = table.get(List.of(written.getOrDefault(key, key)));
        if (value == null) {
            return List.of();
        }
        return value instanceof TomlArray array ? array.toList() : List.of(value);
    }

    <T> List<T> all(String key, Function<String, T> parser) throws IOException {
        List<T> values = new ArrayList<>();
        for (Object item : items(key)) {
            values.add(Values.parse(where(key), text(key, item), parser));
        }
        return values;
    }

    <T> Optional<T> one(String key, Function<String, T> parser) throws IOException {
        List<T> values = all(key, parser);
        if (keys().contains(key) && values.size() != 1) {
            throw Values.bad(where(key) + " takes one value, not a list");
        }
        return values.stream().findFirst();
    }

    String text(String key, Object item) throws IOException {
        if (item instanceof TomlTable || item instanceof TomlArray) {
            throw Values.bad(where(key) + " takes a value, not a table; write " + key + " = \"...\"");
        }
        return item.toString();
    }

    /** Where the table's first key is. */
    String start() {
        return written.values().stream().findFirst().map(this::line).orElse(file.toString());
    }

    private String line(String key) {
        TomlPosition position = table.inputPositionOf(List.of(key));
        return position == null ? file.toString() : file + ":" + position.line();
    }
}
