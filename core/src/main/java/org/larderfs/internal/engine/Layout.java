package org.larderfs.internal.engine;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Objects;
import java.util.OptionalInt;
import java.util.Set;
import org.larderfs.internal.origin.Origin;
import org.larderfs.internal.tier.Tier;
import org.larderfs.internal.tracking.Decoder;
import org.larderfs.internal.tracking.Encoder;
import org.larderfs.internal.tracking.Table;
import org.larderfs.internal.tracking.Tracking;
import org.larderfs.internal.util.Hashes;
import org.larderfs.internal.util.Names;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.internal.volume.Volume;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Rule;
import org.larderfs.model.VolumeSpec;

/** Where a cache keeps its files: the settings with their defaults filled in, and checked. */
final class Layout {
    private static final long DEFAULT_SIZE_BYTES = 10L << 30;
    private static final byte[] DEFAULT_SIZE_KEY = Table.META.key("default-size");
    private static final int NAME_CHARS_MAX = 48;

    private Layout() {}

    /** The URL alone does not tell two S3 services apart. */
    static String originIdentity(EngineSettings settings, Origin origin) throws IOException {
        String url = Origins.displayUrl(settings.origin);
        return url.startsWith("s3:") ? origin.url(ObjectPath.ROOT) : url;
    }

    static Path cacheDirectory(EngineSettings settings, String identity) throws IOException {
        if (settings.cacheDir != null) {
            return real(settings.cacheDir);
        }
        String readable = identity.replaceAll("[^A-Za-z0-9.]+", "-").replaceAll("^[-.]+|-$", "");
        String name = readable.substring(0, Math.min(readable.length(), NAME_CHARS_MAX)) + "-"
                + Hashes.sha256Hex(Names.toBytes(identity)).substring(0, 12);
        return real(cacheHome().resolve(name));
    }

    private static Path cacheHome() throws LarderException {
        if ("root".equals(System.getProperty("user.name"))) {
            return Path.of("/var/cache/larder");
        }
        String xdg = System.getenv("XDG_CACHE_HOME");
        if (xdg != null && xdg.startsWith("/")) {
            return Path.of(xdg, "larder");
        }
        String home = Objects.requireNonNullElse(System.getenv("HOME"), System.getProperty("user.home", ""));
        if (!home.startsWith("/")) {
            throw bad("there is no home directory to keep the cache in; give --cache-dir");
        }
        return Path.of(home, ".cache", "larder");
    }

    static List<Path> givenVolumeDirectories(EngineSettings settings) throws IOException {
        List<Path> directories = new ArrayList<>();
        for (VolumeSpec spec : settings.volumes) {
            directories.add(real(spec.directory()));
        }
        return directories;
    }

    /** A default size, once chosen, is remembered, or a cache would shrink for having filled its disk. */
    static List<VolumeSpec> volumes(EngineSettings settings, Tracking tracking) throws IOException {
        Decoder sizeBefore = tracking.get(DEFAULT_SIZE_KEY);
        List<VolumeSpec> volumes =
                volumes(settings, tracking.directory().path(), sizeBefore == null ? 0 : sizeBefore.getLong());
        if (settings.volumes.isEmpty() && settings.cacheSizeBytes == null) {
            tracking.put(DEFAULT_SIZE_KEY, new Encoder().putLong(volumes.get(0).sizeBytes()));
        }
        return volumes;
    }

    /** @param sizeBefore the default volume keeps this size even if less than twice as much is free */
    static List<VolumeSpec> volumes(EngineSettings settings, Path cacheDirectory, long sizeBefore) throws IOException {
        List<VolumeSpec> volumes = new ArrayList<>();
        for (VolumeSpec spec : settings.volumes) {
            volumes.add(new VolumeSpec(real(spec.directory()), spec.sizeBytes(), spec.quality()));
        }
        if (volumes.isEmpty()) {
            long half = Math.max(
                    Math.max(VolumeSpec.SIZE_BYTES_MIN, sizeBefore),
                    cacheDirectory.toFile().getUsableSpace() / 2);
            volumes.add(new VolumeSpec(
                    cacheDirectory,
                    Objects.requireNonNullElse(settings.cacheSizeBytes, Math.min(DEFAULT_SIZE_BYTES, half)),
                    OptionalInt.empty()));
        } else if (settings.cacheSizeBytes != null) {
            throw bad("--cache-size limits the default volume, which --volume replaces; give one or the other");
        }
        Set<Path> seen = new HashSet<>();
        for (VolumeSpec volume : volumes) {
            if (volume.sizeBytes() < VolumeSpec.SIZE_BYTES_MIN) {
                throw bad("a cache size of " + volume.sizeBytes() + " bytes is too small; give at least "
                        + (VolumeSpec.SIZE_BYTES_MIN >> 20) + "MiB");
            }
            if (!seen.add(volume.directory())) {
                throw bad("the volume " + volume.directory() + " is given twice");
            }
        }
        return volumes;
    }

    /** The rules, with their volumes named as the volumes name themselves. */
    static List<Rule> rules(EngineSettings settings, List<VolumeSpec> volumes) throws IOException {
        Set<String> tiers = new HashSet<>(Set.of(Tier.SHARED.name()));
        volumes.forEach(volume -> tiers.add(Volume.tierNameOf(volume.quality())));
        List<Rule> rules = new ArrayList<>();
        for (Rule rule : settings.rules) {
            Set<Path> named = new HashSet<>();
            for (Path directory : rule.volumes()) {
                Path real = real(directory);
                if (volumes.stream().noneMatch(volume -> volume.directory().equals(real))) {
                    throw bad("the rule for '" + rule.glob() + "' names " + directory + ", which is not a volume");
                }
                named.add(real);
            }
            for (String tier : rule.refusedTiers()) {
                if (!tiers.contains(tier)) {
                    throw bad(
                            "the rule for '" + rule.glob() + "' refuses the tier '" + tier + "', which no volume has");
                }
            }
            rules.add(new Rule(
                    rule.glob(),
                    rule.sizeBytesMin(),
                    rule.sizeBytesMax(),
                    named,
                    rule.refusedTiers(),
                    rule.precache(),
                    rule.pin()));
        }
        return rules;
    }

    /** Resolves links as far as the path exists. */
    private static Path real(Path path) throws IOException {
        Path absolute = path.toAbsolutePath().normalize();
        Path parent = absolute.getParent();
        return Files.exists(absolute) || parent == null
                ? absolute.toRealPath()
                : real(parent).resolve(absolute.getFileName());
    }

    static LarderException bad(String message) {
        return new LarderException(Reason.BAD_SETTINGS, message);
    }
}
