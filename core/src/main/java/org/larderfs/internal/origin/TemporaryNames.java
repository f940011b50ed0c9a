package org.larderfs.internal.origin;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HexFormat;
import java.util.UUID;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * Names under which uploads wait at an origin until they are whole. A name tells which process made it, so that what a
 * killed process left behind can be removed without touching an upload in progress. It starts with no dot, because
 * some servers would then not list it.
 */
public final class TemporaryNames {
    private static final String PREFIX = "_larder-upload-";
    private static final Pattern NAME =
            Pattern.compile(PREFIX + "(?:parts|(\\p{XDigit}{8})-(\\d{1,10})-(\\p{XDigit}{8}))-\\p{XDigit}{16}");

    private TemporaryNames() {}

    /** For an upload that ends with this process. */
    public static String forUpload() {
        return PREFIX + ThisProcess.HOST + "-" + ThisProcess.PID + "-" + ThisProcess.RUN + "-" + random();
    }

    /** For an upload in parts, which outlives this process and is never taken for abandoned. */
    public static String forParts() {
        return PREFIX + "parts-" + random();
    }

    public static boolean isTemporary(String name) {
        return name.startsWith(PREFIX) && NAME.matcher(name).matches();
    }

    /** Whether a process of this machine made the name, and has ended. */
    public static boolean isAbandoned(String name) {
        Matcher parts = NAME.matcher(name);
        if (!parts.matches() || !ThisProcess.HOST.equals(parts.group(1))) {
            return false;
        }
        long pid = Long.parseLong(parts.group(2));
        return pid == ThisProcess.PID
                ? !ThisProcess.RUN.equals(parts.group(3))
                : ProcessHandle.of(pid).isEmpty();
    }

    private static String random() {
        return HexFormat.of().toHexDigits(UUID.randomUUID().getLeastSignificantBits());
    }

    /** Apart, so that a read-only mount never works it out. */
    private static final class ThisProcess {
        static final long PID = ProcessHandle.current().pid();
        static final String RUN = random().substring(8);
        static final String HOST = host();

        private static String host() {
            try {
                String name = Files.readString(Path.of("/proc/sys/kernel/hostname"));
                return HexFormat.of().toHexDigits(name.hashCode());
            } catch (IOException e) {
                return RUN;
            }
        }
    }
}
