package org.larderfs.daemon.config;

import java.math.BigDecimal;
import java.math.RoundingMode;
import java.time.Duration;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.larderfs.Settings;
import org.larderfs.internal.util.Sizes;

/** Sizes and durations as people write them. A bad one is an {@link IllegalArgumentException} that says what to write. */
public final class Quantities {
    private static final String NUMBER = "(\\d{1,30}(?:\\.\\d{1,30})?|\\.\\d{1,30})\\h*";
    private static final Pattern SIZE = Pattern.compile(NUMBER + "(?:([kmgtp])(i|ib|b)?|b|bytes?)?");
    private static final Pattern DURATION_PART = Pattern.compile("\\G" + NUMBER + "([a-z]+)\\h*");
    private static final String PREFIXES = "KMGTP";

    private Quantities() {}

    /** {@code KB}, {@code MB} and so on are decimal; {@code K} and {@code KiB} are binary. */
    public static long parseSize(String text) {
        Matcher size = SIZE.matcher(text.strip().toLowerCase(Locale.ROOT));
        if (!size.matches()) {
            throw new IllegalArgumentException("is not a size; write one like 512MiB, 10G or 1.5TB");
        }
        BigDecimal bytes = new BigDecimal(size.group(1));
        if (size.group(2) != null) {
            int power = PREFIXES.indexOf(size.group(2).toUpperCase(Locale.ROOT)) + 1;
            bytes = bytes.multiply(
                    BigDecimal.valueOf("b".equals(size.group(3)) ? 1000 : 1024).pow(power));
        }
        if (bytes.compareTo(BigDecimal.valueOf(Long.MAX_VALUE)) > 0) {
            throw new IllegalArgumentException("is too large a size; write one under 8192PiB");
        }
        return bytes.setScale(0, RoundingMode.DOWN).longValueExact();
    }

    /** One or more numbers with units, {@code 0} or {@code forever}. */
    public static Duration parseDuration(String text) {
        String plain = text.strip().toLowerCase(Locale.ROOT);
        if (plain.equals("forever")) {
            return Settings.FOREVER;
        }
        if (plain.equals("0")) {
            return Duration.ZERO;
        }
        BigDecimal nanos = BigDecimal.ZERO;
        int end = 0;
        for (Matcher part = DURATION_PART.matcher(plain); part.find(); end = part.end()) {
            nanos = nanos.add(new BigDecimal(part.group(1))
                    .multiply(BigDecimal.valueOf(unit(part.group(2)).toNanos())));
        }
        if (end == 0 || end < plain.length()) {
            throw notADuration();
        }
        return Duration.ofNanos(nanos.min(BigDecimal.valueOf(Long.MAX_VALUE)).longValue());
    }

    /** Like {@code 1.5 GiB}. */
    public static String formatSize(long bytes) {
        return Sizes.format(bytes);
    }

    /** The two largest units, like {@code 3h 20m}. */
    public static String formatSeconds(long seconds) {
        if (seconds < 60) {
            return seconds + "s";
        }
        if (seconds < 3600) {
            return seconds / 60 + "m" + rest(seconds % 60, "s");
        }
        return seconds < 86400
                ? seconds / 3600 + "h" + rest(seconds % 3600 / 60, "m")
                : seconds / 86400 + "d" + rest(seconds % 86400 / 3600, "h");
    }

    private static String rest(long count, String unit) {
        return count == 0 ? "" : " " + count + unit;
    }

    private static Duration unit(String name) {
        return switch (name) {
            case "ms", "msec", "millisecond", "milliseconds" -> Duration.ofMillis(1);
            case "s", "sec", "secs", "second", "seconds" -> Duration.ofSeconds(1);
            case "m", "min", "mins", "minute", "minutes" -> Duration.ofMinutes(1);
            case "h", "hr", "hrs", "hour", "hours" -> Duration.ofHours(1);
            case "d", "day", "days" -> Duration.ofDays(1);
            case "w", "week", "weeks" -> Duration.ofDays(7);
            case "y", "year", "years" -> Duration.ofDays(365);
            default -> throw notADuration();
        };
    }

    private static IllegalArgumentException notADuration() {
        return new IllegalArgumentException("is not a duration; write one like 500ms, 90s, 12h, 2 weeks or forever");
    }
}
