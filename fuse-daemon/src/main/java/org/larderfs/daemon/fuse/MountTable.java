package org.larderfs.daemon.fuse;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.larderfs.internal.util.Names;

/** What the kernel says is mounted. Reading it touches no mount, so a dead or stalled one cannot get in the way. */
public final class MountTable {
    /**
     * @param device {@code major:minor}, which no other file system on the machine has while this one is mounted
     * @param root the directory of the file system that shows here: {@code /} except in a bind mount
     * @param owner the user who made a FUSE mount
     */
    public record MountEntry(String device, String root, String mountPoint, String type, int owner) {
        public boolean isLarder() {
            return type.equals("fuse.larder");
        }
    }

    private static final Pattern ESCAPE = Pattern.compile("\\\\([0-7]{3})");
    private static final Pattern OWNER = Pattern.compile("user_id=(\\d+)");

    private MountTable() {}

    /** Oldest first. */
    public static List<MountEntry> read() throws IOException {
        List<MountEntry> entries = new ArrayList<>();
        for (String line : Names.fromBytes(Files.readAllBytes(Path.of("/proc/self/mountinfo")))
                .split("\n")) {
            List<String> fields = List.of(line.split(" ", -1));
            Matcher owner = OWNER.matcher(fields.get(fields.size() - 1));
            entries.add(new MountEntry(
                    fields.get(2),
                    unescape(fields.get(3)),
                    unescape(fields.get(4)),
                    fields.get(fields.indexOf("-") + 1),
                    owner.find() ? Integer.parseUnsignedInt(owner.group(1)) : 0));
        }
        return entries;
    }

    /** The mount that shows at exactly this real path. */
    public static Optional<MountEntry> at(Path mountPoint) throws IOException {
        return containing(mountPoint.toString())
                .filter(entry -> entry.mountPoint().equals(mountPoint.toString()));
    }

    /** The mount that this real path lies in. */
    public static Optional<MountEntry> containing(String path) throws IOException {
        MountEntry deepest = null;
        for (MountEntry entry : read()) {
            String point = entry.mountPoint();
            if ((point.equals("/") || (path + "/").startsWith(point + "/"))
                    && (deepest == null
                            || point.length() >= deepest.mountPoint().length())) {
                deepest = entry;
            }
        }
        return Optional.ofNullable(deepest);
    }

    /** The path with its links resolved as far as it exists and answers. */
    public static Path realPath(Path path) {
        Path absolute = path.toAbsolutePath();
        try {
            return absolute.toRealPath();
        } catch (IOException e) {
            Path parent = absolute.getParent();
            return parent == null
                    ? absolute
                    : realPath(parent).resolve(absolute.getFileName()).normalize();
        }
    }

    private static String unescape(String field) {
        return field.indexOf('\\') < 0
                ? field
                : ESCAPE.matcher(field)
                        .replaceAll(match ->
                                Matcher.quoteReplacement(Character.toString(Integer.parseInt(match.group(1), 8))));
    }
}
