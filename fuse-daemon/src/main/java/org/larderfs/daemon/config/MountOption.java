package org.larderfs.daemon.config;

import java.io.IOException;
import java.nio.file.Path;
import java.util.function.BiConsumer;
import java.util.function.Function;

/**
 * An option of a mount: a flag, a key in the configuration file and an fstab option, all under one name.
 *
 * @param label what the help calls the value; empty for a switch, which needs none
 */
public record MountOption<T>(
        String name, String label, String help, Parser<T> parser, BiConsumer<MountConfig, T> effect) {
    /** Refuses with an {@link IllegalArgumentException}, whose message is shown after the quoted value. */
    interface Parser<T> {
        /** @param base the directory that relative paths start from */
        T parse(String text, Path base);
    }

    /** An option with its value. */
    public record Value<T>(MountOption<T> option, T value) {
        void applyTo(MountConfig config) {
            option.effect.accept(config, value);
        }
    }

    static <T> MountOption<T> of(
            String name, String label, String help, Function<String, T> parser, BiConsumer<MountConfig, T> effect) {
        return new MountOption<>(name, label, help, (text, base) -> parser.apply(text), effect);
    }

    static MountOption<Path> path(String name, String label, String help, BiConsumer<MountConfig, Path> effect) {
        return new MountOption<>(name, label, help, Values::path, effect);
    }

    static MountOption<Boolean> toggle(String name, String help, BiConsumer<MountConfig, Boolean> effect) {
        return of(name, "", help, Values::truth, effect);
    }

    public boolean isSwitch() {
        return label.isEmpty();
    }

    /** @param where names the flag, or the file and line, in an error */
    public Value<T> parse(String where, String text, Path base) throws IOException {
        return new Value<>(this, Values.parse(where, text, value -> parser.parse(value, base)));
    }
}
