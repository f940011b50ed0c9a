package org.larderfs.daemon.config;

import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.Collection;
import java.util.stream.Collectors;
import org.larderfs.Settings;
import org.larderfs.model.Rule;
import org.larderfs.model.VolumeSpec;

/** Option values in words, so that people can see how theirs were understood. */
final class Descriptions {
    private Descriptions() {}

    static String of(MountOption.Value<?> setting) {
        Object value = setting.value();
        if (value instanceof Long bytes) {
            return Quantities.formatSize(bytes);
        } else if (value instanceof Integer number) {
            return Integer.toUnsignedString(number, setting.option().label().equals("MODE") ? 8 : 10);
        } else if (value instanceof Duration duration) {
            return duration.equals(Settings.FOREVER)
                    ? "forever"
                    : duration.toMillisPart() == 0
                            ? Quantities.formatSeconds(duration.toSeconds())
                            : duration.toMillis() + "ms";
        } else if (value instanceof InetSocketAddress address) {
            return address.getHostString() + ":" + address.getPort();
        } else if (value instanceof VolumeSpec volume) {
            return volume.directory() + ", " + Quantities.formatSize(volume.sizeBytes())
                    + (volume.quality().isPresent()
                            ? ", quality " + volume.quality().getAsInt()
                            : "");
        } else if (value instanceof Rule rule) {
            return of(rule);
        }
        return Values.withoutSecrets(String.valueOf(value));
    }

    private static String of(Rule rule) {
        return rule.glob()
                + (rule.sizeBytesMin() > 0 ? ", from " + Quantities.formatSize(rule.sizeBytesMin()) : "")
                + (rule.sizeBytesMax() < Long.MAX_VALUE ? ", up to " + Quantities.formatSize(rule.sizeBytesMax()) : "")
                + list(", only on ", rule.volumes())
                + list(", not in tier ", rule.refusedTiers())
                + (rule.precache() ? ", precache" : "")
                + (rule.pin() ? ", pin" : "");
    }

    private static String list(String prefix, Collection<?> items) {
        return items.isEmpty()
                ? ""
                : items.stream().map(String::valueOf).sorted().collect(Collectors.joining(" or ", prefix, ""));
    }
}
