package org.larderfs.daemon.config;

import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.regex.Pattern;

/** Reads the fourth field of an fstab line, as {@code mount} passes it on. */
public final class FstabOptions {
    /** Meant for mount(8) or systemd, or true of every Larder mount anyway. */
    private static final Pattern NOT_OURS = Pattern.compile(
            "defaults|rw|ro|_netdev|nofail|(no)?(auto|users?|dev|suid)"
                    + "|exec|async|owner|group|(no|rel|nodir|strict)?atime|default_permissions|nonempty|(user|comment)=.*|[xX]-.*");

    /** One of the factories of {@link MountConfig}. */
    public interface ConfigMaker {
        MountConfig make(List<MountOption.Value<?>> values) throws IOException;
    }

    private FstabOptions() {}

    /** @param sloppy whether to pass over unknown options, as {@code mount -s} asks */
    public static List<MountOption.Value<?>> parse(String field, boolean sloppy) throws IOException {
        return parse(items(field), sloppy, Path.of("/"));
    }

    /**
     * For {@code larder mount -o}. Unlike mount(8), which adds {@code rw} by itself, a user who writes it means it.
     *
     * @param flags the rest of the command line, which wins
     * @param base the directory that relative paths start from
     */
    public static MountConfig withFlags(String field, List<MountOption.Value<?>> flags, Path base, ConfigMaker maker)
            throws IOException {
        List<String> items = items(field);
        List<MountOption.Value<?>> values = parse(items, false, base);
        MountConfig.override(values, flags);
        MountConfig config = maker.make(values);
        if (items.contains("ro") && config.writable) {
            throw Values.bad("mount option ro contradicts write; remove one");
        }
        if (items.contains("rw") && !config.writable) {
            config.warnings.add("rw alone leaves the mount read-only; add write=back or write=through");
        }
        return config;
    }

    private static List<String> items(String field) {
        return List.of(field.split(",(?=(?:[^\"]*\"[^\"]*\")*[^\"]*$)"));
    }

    private static List<MountOption.Value<?>> parse(List<String> items, boolean sloppy, Path base) throws IOException {
        List<MountOption.Value<?>> values = new ArrayList<>();
        for (String item : items) {
            String[] parts = item.replace("\"", "").split("=", 2);
            Optional<MountOption<?>> option = Options.find(Options.FLAGS, parts[0]);
            if (option.isPresent()) {
                values.add(value(option.get(), parts, items.contains("ro"), base));
            } else if (!sloppy && !item.isEmpty() && !NOT_OURS.matcher(item).matches()) {
                throw Values.bad("unknown mount option '" + parts[0] + "'"
                        + Spelling.advice(parts[0], Options.names(Options.FLAGS), "'larder help mount' lists them"));
            }
        }
        return values;
    }

    private static MountOption.Value<?> value(MountOption<?> option, String[] parts, boolean readOnly, Path base)
            throws IOException {
        String where = "mount option " + option.name();
        if (parts.length == 1 && !option.isSwitch()) {
            throw Values.bad(where + " needs a value; write " + option.name() + "=" + option.label());
        }
        if (readOnly && option.name().equals("write")) {
            throw Values.bad(where + " contradicts ro; remove one");
        }
        return option.parse(where, parts.length == 1 ? "true" : parts[1], base);
    }
}
