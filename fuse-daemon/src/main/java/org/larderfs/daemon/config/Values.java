package org.larderfs.daemon.config;

import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.URI;
import java.net.URISyntaxException;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Locale;
import java.util.OptionalInt;
import java.util.function.Function;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.larderfs.internal.util.Names;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.VolumeSpec;

/** The parsers of option values; see {@link MountOption.Parser}. */
final class Values {
    private static final Pattern VOLUME = Pattern.compile("(.+?):([^:/]+)(?::(-?\\d+))?");
    private static final Pattern ADDRESS = Pattern.compile("(?:\\[(.+)]|([^:]+)):(\\d{1,5})");

    private Values() {}

    static <T> T parse(String where, String text, Function<String, T> parser) throws IOException {
        try {
            return parser.apply(text);
        } catch (Places.MissingScheme e) {
            throw bad(where + ": " + e.getMessage());
        } catch (IllegalArgumentException e) {
            throw bad(where + ": '" + withoutSecrets(text) + "' " + e.getMessage());
        }
    }

    static LarderException bad(String message) {
        return new LarderException(Reason.BAD_SETTINGS, Names.printable(message));
    }

    /** A URL without its login and query; other text as it is. */
    static String withoutSecrets(String text) {
        return text.contains("://") ? text.replaceFirst("://[^/]*@", "://").replaceFirst("\\?.*", "") : text;
    }

    static String text(String text) {
        if (text.isBlank()) {
            throw new IllegalArgumentException("is empty; give a value, or leave the option out");
        }
        return text.strip();
    }

    static Path path(String text, Path base) {
        String name = text(text);
        if (!Names.isUnicode(name)) {
            throw new IllegalArgumentException("is not UTF-8; name it through a symbolic link");
        }
        try {
            if (name.equals("~") || name.startsWith("~/")) {
                String home = System.getenv().getOrDefault("HOME", System.getProperty("user.home"));
                return Path.of(home, name.substring(1)).toAbsolutePath();
            }
            return base.resolve(name);
        } catch (InvalidPathException e) {
            throw new IllegalArgumentException("is not a path", e);
        }
    }

    /** A URL, or a directory, which is made absolute. */
    static String origin(String text, Path base) {
        return text(text).matches("(?is)[a-z][a-z0-9+.-]*:/.*")
                ? text(text)
                : path(text, base).toString();
    }

    static boolean truth(String text) {
        return switch (text.strip().toLowerCase(Locale.ROOT)) {
            case "true", "yes", "on", "1" -> true;
            case "false", "no", "off", "0" -> false;
            default -> throw new IllegalArgumentException("is neither true nor false");
        };
    }

    /** Gives the choice in lower case. */
    static Function<String, String> oneOf(String... choices) {
        return text -> {
            String choice = text.strip().toLowerCase(Locale.ROOT);
            if (!List.of(choices).contains(choice)) {
                throw new IllegalArgumentException("is not one of " + String.join(", ", choices)
                        + Spelling.advice(choice, List.of(choices), "choose one"));
            }
            return choice;
        };
    }

    static Duration positiveDuration(String text) {
        Duration duration = Quantities.parseDuration(text);
        if (duration.isZero()) {
            throw new IllegalArgumentException("is too short; write a duration like 30s");
        }
        return duration;
    }

    static long volumeSize(String text) {
        long bytes = Quantities.parseSize(text);
        if (bytes < VolumeSpec.SIZE_BYTES_MIN) {
            throw new IllegalArgumentException("is only " + Quantities.formatSize(bytes) + "; a cache needs at least "
                    + Quantities.formatSize(VolumeSpec.SIZE_BYTES_MIN));
        }
        return bytes;
    }

    static long readAhead(String text) {
        long bytes = Quantities.parseSize(text);
        if (bytes < 4096 || bytes > 16 << 20) {
            throw new IllegalArgumentException("is out of range; write a size from 4KiB to 16MiB");
        }
        return bytes;
    }

    static long bandwidth(String text) {
        long bytes = Quantities.parseSize(text.strip().replaceFirst("(?i)/s$", ""));
        if (bytes < 1024) {
            throw new IllegalArgumentException("is too little; write bytes a second, from 1KiB, like 20MiB");
        }
        return bytes;
    }

    static int connections(String text) {
        int count = text.strip().matches("\\d{1,3}") ? Integer.parseInt(text.strip()) : 0;
        if (count < 1 || count > 128) {
            throw new IllegalArgumentException("is out of range; write a whole number from 1 to 128");
        }
        return count;
    }

    static int quality(String text) {
        if (!text.strip().matches("\\d{1,9}")) {
            throw new IllegalArgumentException("has no valid quality; write a whole number from 0, higher for faster");
        }
        return Integer.parseInt(text.strip());
    }

    static VolumeSpec volume(String text, Path base) {
        Matcher parts = VOLUME.matcher(text.strip());
        if (!parts.matches()) {
            throw new IllegalArgumentException("is not DIR:SIZE or DIR:SIZE:QUALITY; write one like /mnt/ssd:100G:2");
        }
        return new VolumeSpec(
                path(parts.group(1), base),
                volumeSize(parts.group(2)),
                parts.group(3) == null ? OptionalInt.empty() : OptionalInt.of(quality(parts.group(3))));
    }

    static int id(String text) {
        if (!text.strip().matches("\\d{1,10}") || Long.parseLong(text.strip()) >= 0xFFFFFFFFL) {
            throw new IllegalArgumentException("is not a numeric id; 'id NAME' prints a user's");
        }
        return Integer.parseUnsignedInt(text.strip());
    }

    static int mode(String text) {
        String digits = text.strip().replaceFirst("^0[oO]", "");
        if (!digits.matches("0?[0-7]{3}")) {
            throw new IllegalArgumentException("is not a mode; write three octal digits, like 644");
        }
        return Integer.parseInt(digits, 8);
    }

    static URI endpoint(String text) {
        String advice = "is not an endpoint; write a URL without a login, like https://s3.example.org";
        try {
            URI uri = new URI(text.strip());
            if (uri.getHost() == null
                    || uri.getUserInfo() != null
                    || !String.valueOf(uri.getScheme()).matches("(?i)https?")) {
                throw new IllegalArgumentException(advice);
            }
            return uri;
        } catch (URISyntaxException e) {
            throw new IllegalArgumentException(advice, e);
        }
    }

    static InetSocketAddress address(String text) {
        Matcher parts = ADDRESS.matcher(text.strip());
        int port = parts.matches() ? Integer.parseInt(parts.group(3)) : 0;
        if (port < 1 || port > 65535) {
            throw new IllegalArgumentException("is not HOST:PORT; write one like 127.0.0.1:9464");
        }
        return InetSocketAddress.createUnresolved(parts.group(parts.group(1) != null ? 1 : 2), port);
    }
}
