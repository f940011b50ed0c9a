package org.larderfs.daemon.config;

import java.io.IOException;
import java.net.InetSocketAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.larderfs.Settings;
import org.larderfs.daemon.fuse.Presentation;
import org.larderfs.internal.origin.Owner;
import org.larderfs.model.Attributes;

/** All that a mount was asked to be. {@link Options} fills it in. */
public final class MountConfig {
    /** The options that a systemd credential of the same name sets. */
    private static final List<String> CREDENTIALS =
            List.of("netrc", "token-file", "ca-file", "client-cert", "client-key", "s3-headers");

    private static final Path NO_MOUNT_POINT = Path.of("");

    final List<Path> cacheDirectories = new ArrayList<>();
    final List<String> warnings = new ArrayList<>();
    boolean writable;
    boolean alwaysValidate;
    boolean allowOther;
    boolean noExec;
    int fileMode = Attributes.NO_MODE;
    int directoryMode = Attributes.NO_MODE;
    boolean daemon;
    boolean supervised;
    String logLevel = "info";

    @Nullable
    Long readAheadBytes;

    @Nullable
    Integer uid;

    @Nullable
    Integer gid;

    @Nullable
    InetSocketAddress metrics;

    @Nullable
    Path logFile;

    private final String origin;
    private final Path mountPoint;
    private final Settings settings;
    private final List<MountOption.Value<?>> values;

    private MountConfig(String origin, Path mountPoint, List<MountOption.Value<?>> values) {
        this.origin = origin;
        this.mountPoint = mountPoint;
        this.settings = Settings.of(origin);
        this.values = values;
    }

    /** These values win over the file that they may name, and that over systemd's credentials. */
    public static MountConfig of(List<MountOption.Value<?>> given) throws IOException {
        return of(given, true);
    }

    /** As {@link #of}, for a command that mounts nothing: see {@link #hasMountPoint}. */
    public static MountConfig withOptionalMountPoint(List<MountOption.Value<?>> given) throws IOException {
        return of(given, false);
    }

    private static MountConfig of(List<MountOption.Value<?>> given, boolean needsMountPoint) throws IOException {
        Optional<Path> file = last(given, Options.CONFIG, Path.class);
        List<MountOption.Value<?>> values = credentials();
        if (file.isPresent()) {
            override(values, ConfigFile.read(file.get()));
        }
        override(values, given);
        Optional<String> origin = last(values, Options.ORIGIN, String.class);
        Optional<Path> mountPoint = last(values, Options.MOUNT_POINT, Path.class);
        if (origin.isEmpty() || (needsMountPoint && mountPoint.isEmpty())) {
            String missing = origin.isEmpty() ? "origin" : "mountpoint";
            throw Values.bad(file.map(name -> name + " has no " + missing + "; add a line " + missing + " = \"...\"")
                    .orElse("the " + missing + " is missing; run 'larder "
                            + (needsMountPoint ? "mount ORIGIN MOUNTPOINT'" : "doctor ORIGIN'")));
        }
        MountConfig config = new MountConfig(origin.get(), mountPoint.orElse(NO_MOUNT_POINT), values);
        values.forEach(value -> value.applyTo(config));
        config.noteIdleOptions();
        return config;
    }

    /** Without any login or query, so it may be shown. */
    public String origin() {
        return Values.withoutSecrets(origin);
    }

    public boolean hasMountPoint() {
        return last(values, Options.MOUNT_POINT, Path.class).isPresent();
    }

    public Path mountPoint() {
        return mountPoint;
    }

    public Settings settings() {
        return settings;
    }

    /** The cache directory and the volumes, as far as they were named. */
    public List<Path> cacheDirectories() {
        return List.copyOf(cacheDirectories);
    }

    /** What is allowed, but probably not what was meant. */
    public List<String> warnings() {
        return List.copyOf(warnings);
    }

    public Presentation presentation(int ownUid, int ownGid) {
        return new Presentation(
                writable,
                allowOther,
                noExec,
                new Owner(uid == null ? ownUid : uid, gid == null ? ownGid : gid),
                new Owner(ownUid, ownGid),
                fileMode,
                directoryMode,
                alwaysValidate);
    }

    public Optional<Long> readAheadBytes() {
        return Optional.ofNullable(readAheadBytes);
    }

    public Optional<InetSocketAddress> metrics() {
        return Optional.ofNullable(metrics);
    }

    public boolean daemon() {
        return daemon;
    }

    public boolean supervised() {
        return supervised;
    }

    /** What the kernel was told at the mount, and what open files hang on, each as it might be shown to a user. */
    public List<String> fixedSettings() {
        List<String> fixed = new ArrayList<>(List.of(
                "origin " + origin(),
                "mountpoint " + mountPoint.normalize(),
                "write " + (writable ? "on" : "off"),
                "allow-other " + allowOther,
                "noexec " + noExec));
        if (writable) {
            fixed.add(values.stream()
                    .filter(value -> value.option().name().equals("cache-dir"))
                    .map(value -> "cache-dir " + value.value())
                    .reduce((first, second) -> second)
                    .orElse("the default cache-dir"));
        }
        return fixed;
    }

    public String logLevel() {
        return logLevel;
    }

    public Optional<Path> logFile() {
        return Optional.ofNullable(logFile);
    }

    /** What was set, as it was understood: a line for each value. */
    public List<String> describe() {
        return values.stream()
                .filter(value -> value.option() != Options.CONFIG)
                .map(value -> value.option().name() + " = " + Descriptions.of(value))
                .toList();
    }

    /** A file list or a shared tier may be on a server of its own, which the login or the S3 options are then for. */
    private void noteIdleOptions() {
        List<String> names =
                values.stream().map(value -> value.option().name()).distinct().toList();
        if (names.contains("shared-tier") || origin.matches("(?is)s3:.*")) {
            return;
        }
        boolean hasNoServer = origin.matches("(?is)/.*|file:.*") && !names.contains("file-list");
        for (String name : names) {
            if (name.startsWith("s3-")) {
                warnings.add(name + " has no effect, since the origin is not an s3:// URL");
            } else if (hasNoServer && CREDENTIALS.contains(name)) {
                warnings.add(name + " has no effect, since the origin is a directory");
            }
        }
    }

    static void override(List<MountOption.Value<?>> values, List<MountOption.Value<?>> stronger) {
        values.removeIf(value -> stronger.stream().anyMatch(other -> other.option() == value.option()));
        values.addAll(stronger);
    }

    private static <T> Optional<T> last(List<MountOption.Value<?>> values, MountOption<T> option, Class<T> type) {
        return values.stream()
                .filter(value -> value.option() == option)
                .map(value -> type.cast(value.value()))
                .reduce((first, second) -> second);
    }

    private static List<MountOption.Value<?>> credentials() throws IOException {
        List<MountOption.Value<?>> values = new ArrayList<>();
        String directory = System.getenv("CREDENTIALS_DIRECTORY");
        for (MountOption<?> option : Options.FLAGS) {
            if (directory != null
                    && CREDENTIALS.contains(option.name())
                    && Files.exists(Path.of(directory, option.name()))) {
                values.add(option.parse("a systemd credential", option.name(), Path.of(directory)));
            }
        }
        return values;
    }
}
