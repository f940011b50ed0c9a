package org.larderfs.internal.origin.listed;

import java.util.Arrays;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.util.Names;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The tree that a list of files describes. A line that cannot be used costs only itself. */
final class FileList {
    private static final Logger LOG = LoggerFactory.getLogger(FileList.class);
    private static final int WARNINGS_MAX = 10;
    private static final int PATH_CHARS_MAX = 4096;
    private static final Pattern ARMOUR =
            Pattern.compile("(?ms)^-----BEGIN PGP SIGNED MESSAGE-----$.*?\n\n|^-----BEGIN PGP SIGNATURE-----$.*");
    private static final Pattern COLUMN_NAMES = Pattern.compile(
            "(?i)[,;]+|```\\w*|sep=.|\"?(path|name|file ?(name)?|key)\"?\\s*[,;\t]\\s*\"?(size|bytes|length)\"?");
    private static final Pattern NO_LIST = Pattern.compile("(?is)\\s*<(!doctype|html|\\?xml).*");
    private static final Pattern URL = Pattern.compile("(?is)[a-z][a-z0-9+.-]*://.*");

    private final Map<ObjectPath, ListedFile> files = new LinkedHashMap<>();
    private final Map<ObjectPath, Set<String>> directories = new HashMap<>();

    private FileList() {
        directories.put(ObjectPath.ROOT, new LinkedHashSet<>());
    }

    /**
     * @param name what messages call the list
     * @param rootUrl the origin's URL without a final slash. A line may be a full URL below it.
     */
    static FileList parse(String text, String name, String rootUrl) throws LarderException {
        if (NO_LIST.matcher(text).matches() || text.indexOf(0) >= 0) {
            throw new LarderException(
                    Reason.BAD_SETTINGS, name + " is no list of files; it needs one path on each line");
        }
        List<String> all = ARMOUR.matcher(text)
                .replaceAll(armour -> armour.group().replaceAll("[^\n]", ""))
                .lines()
                .map(String::strip)
                .toList();
        LineForm form = LineForm.of(all.stream().filter(FileList::namesFile).toList());
        boolean fromWindows = all.stream().filter(FileList::namesFile).noneMatch(line -> line.contains("/"));
        FileList list = new FileList();
        int skipped = 0;
        for (int i = 0; i < all.size(); i++) {
            try {
                if (namesFile(all.get(i))) {
                    list.add(form, all.get(i), fromWindows, rootUrl);
                }
            } catch (LarderException e) {
                if (++skipped <= WARNINGS_MAX) {
                    LOG.warn("{}:{}: leaving this line out: {}", name, i + 1, e.getMessage());
                }
            }
        }
        if (skipped > WARNINGS_MAX) {
            LOG.warn("{}: {} more lines were left out", name, skipped - WARNINGS_MAX);
        }
        // The output of find names directories too, with nothing to mark them.
        list.files.keySet().removeIf(list.directories::containsKey);
        if (list.files.isEmpty()) {
            throw new LarderException(
                    Reason.BAD_SETTINGS, name + " names no file below the origin; it needs one path on each line");
        }
        return list;
    }

    @Nullable
    ListedFile file(ObjectPath path) {
        return files.get(path);
    }

    /** Null if this is no directory. */
    @Nullable
    Set<String> names(ObjectPath directory) {
        return directories.get(directory);
    }

    List<ObjectPath> firstFiles(int count) {
        return files.keySet().stream().limit(count).toList();
    }

    private static boolean namesFile(String line) {
        return !line.isEmpty()
                && !line.startsWith("#")
                && !COLUMN_NAMES.matcher(line).matches();
    }

    private void add(LineForm form, String line, boolean fromWindows, String rootUrl) throws LarderException {
        if (line.length() > PATH_CHARS_MAX) {
            throw new LarderException(Reason.NAME_TOO_LONG, "it has over " + PATH_CHARS_MAX + " characters");
        }
        ListedFile file = form.parse(line);
        boolean escaped = file.checksum() != null && line.startsWith("\\");
        String text = fromWindows && !escaped ? file.path().replace('\\', '/') : file.path();
        if (URL.matcher(text).matches()) {
            String url = Names.percentDecode(text.replaceFirst("[?#].*", ""));
            String prefix = Names.percentDecode(rootUrl) + "/";
            if (!url.startsWith(prefix)) {
                throw new LarderException(Reason.INVALID, "its URL is not below the origin");
            }
            text = url.substring(prefix.length());
        }
        ObjectPath path = ObjectPath.of(Arrays.stream(text.split("/"))
                .filter(segment -> !segment.isEmpty() && !segment.equals("."))
                .collect(Collectors.joining("/")));
        if (text.endsWith("/")) {
            directories.computeIfAbsent(path, absent -> new LinkedHashSet<>());
        } else {
            files.merge(
                    path,
                    file,
                    (first, second) -> new ListedFile(
                            first.path(),
                            first.sizeBytes() < 0 ? second.sizeBytes() : first.sizeBytes(),
                            first.checksum() == null ? second.checksum() : first.checksum()));
        }
        for (ObjectPath entry = path; !entry.isRoot(); entry = entry.parent()) {
            directories
                    .computeIfAbsent(entry.parent(), absent -> new LinkedHashSet<>())
                    .add(entry.name());
        }
    }
}
