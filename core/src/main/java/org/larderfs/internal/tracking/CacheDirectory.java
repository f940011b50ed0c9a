package org.larderfs.internal.tracking;

import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.List;
import java.util.Set;
import java.util.UUID;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ThreadLocalRandom;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.larderfs.internal.util.FileTrees;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The files around the LMDB environment: the format version and the cache's id, the lock, and the mark of unsent writes. */
public final class CacheDirectory implements AutoCloseable {
    private static final Logger log = LoggerFactory.getLogger(CacheDirectory.class);
    private static final int FORMAT = 2;
    private static final Pattern FORMAT_LINE = Pattern.compile("larder cache format (\\d{1,9})");
    private static final Pattern ID = Pattern.compile("[0-9a-f-]{36}");
    private static final String FORMAT_FILE = "larder.format";
    private static final String TRACKING = "tracking";
    private static final String LOCK = "larder.lock";
    private static final String SCRATCH = "larder.scratch";
    private static final String UNSENT = "larder.unsent";

    /** A POSIX lock ends when its process closes any descriptor of the file, so a second opener must not get that far. */
    private static final Set<Path> OPEN = ConcurrentHashMap.newKeySet();

    private final Path path;
    private final FileChannel lock;
    private final String id;

    private CacheDirectory(Path path, FileChannel lock, String id) {
        this.id = id;
        this.path = path;
        this.lock = lock;
    }

    /** Creates the directory if need be, and takes it for this process. */
    static CacheDirectory lock(Path directory) throws IOException {
        PrivateFiles.createDirectories(directory);
        Path path = directory.toRealPath();
        if (!OPEN.add(path)) {
            throw inUse(path);
        }
        FileChannel lock = null;
        try {
            lock = PrivateFiles.open(path.resolve(LOCK));
            if (lock.tryLock() == null) {
                throw inUse(path);
            }
            return new CacheDirectory(path, lock, upgrade(path));
        } catch (IOException e) {
            if (lock != null) {
                lock.close();
            }
            OPEN.remove(path);
            throw e;
        }
    }

    private static LarderException inUse(Path path) {
        return new LarderException(
                Reason.IN_USE,
                "the cache directory " + path
                        + " is in use by another mount; unmount that or choose another --cache-dir");
    }

    /**
     * Brings the directory to the current format, and returns the cache's id. Records of format 1 are read as they are,
     * so this one atomic write is all that has to happen first. It keeps an older release away from newer records.
     */
    private static String upgrade(Path path) throws IOException {
        Path file = path.resolve(FORMAT_FILE);
        requireKnownFormat(path);
        String id = idOf(path);
        if (id.isEmpty()) {
            id = newId();
            PrivateFiles.write(file, "larder cache format " + FORMAT + "\n" + id + "\n");
        }
        return id;
    }

    /** The id of the cache in some directory; empty if there is none that can be read. */
    public static String idOf(Path directory) {
        try {
            List<String> lines = PrivateFiles.readLines(directory.resolve(FORMAT_FILE));
            return lines.size() == 2
                            && FORMAT_LINE.matcher(lines.get(0)).matches()
                            && ID.matcher(lines.get(1)).matches()
                    ? lines.get(1)
                    : "";
        } catch (IOException e) {
            return "";
        }
    }

    /** A random id, for a cache, a volume or a run. It has to be unique, not secret, and SecureRandom starts slowly. */
    public static String newId() {
        ThreadLocalRandom random = ThreadLocalRandom.current();
        return new UUID(random.nextLong(), random.nextLong()).toString();
    }

    /** Whether a cache has been made in this directory. */
    public static boolean exists(Path directory) {
        return Files.exists(directory.resolve(FORMAT_FILE)) || Files.exists(directory.resolve(TRACKING));
    }

    public String id() {
        return id;
    }

    /** Only reads, and takes no lock. */
    public static void requireKnownFormat(Path path) throws IOException {
        Matcher line = FORMAT_LINE.matcher(PrivateFiles.readLines(path.resolve(FORMAT_FILE)).stream()
                .findFirst()
                .orElse(""));
        int format = line.matches() ? Integer.parseInt(line.group(1)) : 0;
        if (format > FORMAT) {
            throw new LarderException(
                    Reason.BAD_SETTINGS,
                    "the cache directory " + path + " has format " + format + ", newer than this Larder's " + FORMAT
                            + "; upgrade Larder or choose another --cache-dir");
        }
    }

    /** The directory for LMDB, holding a sound database or none. */
    Path checkedStore() throws IOException {
        Path store = path.resolve(TRACKING);
        Path data = store.resolve("data.mdb");
        PrivateFiles.createDirectories(store);
        try {
            if (Files.exists(data)) {
                StoreCheck.check(data);
            } else if (mayHoldUnsent(path)) {
                throw new LarderException(
                        Reason.DAMAGED,
                        "the tracking data " + data + " is missing, and may hold writes that the origin does not have;"
                                + " put it back, or mount its disk. If it is lost for good, see 'Disks' in tiers.md");
            }
        } catch (StoreCheck.Damage e) {
            if (mayHoldUnsent(path)) {
                throw new LarderException(
                        Reason.DAMAGED,
                        "the tracking data " + data + " is damaged (" + e.getMessage()
                                + ") and may hold writes that the origin does not have; restore it from a backup, or copy the cache and its volumes to a safe place and delete "
                                + path.resolve(UNSENT) + " to start empty");
            }
            Path aside = store.resolve("data.mdb.damaged");
            Files.move(data, aside, StandardCopyOption.REPLACE_EXISTING);
            log.warn(
                    "The tracking data is damaged ({}); it is set aside as {} and the cache starts empty",
                    e.getMessage(),
                    aside);
        }
        return store;
    }

    /** An empty directory for files that matter only while this process runs. */
    public Path emptyScratch() throws IOException {
        Path scratch = path.resolve(SCRATCH);
        FileTrees.delete(scratch);
        PrivateFiles.createDirectories(scratch);
        return scratch;
    }

    /** Takes back a cache that this process has just made, and that no origin has answered. Other files stay. */
    public void removeUnused() throws IOException {
        for (String name : List.of(SCRATCH, TRACKING, FORMAT_FILE, LOCK)) {
            FileTrees.delete(path.resolve(name));
        }
    }

    public Path path() {
        return path;
    }

    /** Whether the cache or the volume in this directory may hold the only copy of something. */
    public static boolean mayHoldUnsent(Path directory) {
        return Files.exists(directory.resolve(UNSENT));
    }

    /** Fails if the open database has lost its name, so that nothing committed to it would outlive this process. */
    public void requireStore() throws IOException {
        if (!Files.exists(path.resolve(TRACKING).resolve("data.mdb"))) {
            throw new IOException("the tracking data in " + path + " has been deleted; mount again to go on writing");
        }
    }

    /** Set before the first dirty record is committed, and cleared after the last is gone. */
    public void markUnsent(boolean unsent) throws IOException {
        if (!unsent) {
            deleteUnsentMark(path);
        } else if (!mayHoldUnsent(path)) {
            PrivateFiles.syncDirectory(path.resolve(TRACKING));
            createUnsentMark(path);
        }
    }

    /** Durably marks a cache directory or a volume. */
    public static void createUnsentMark(Path directory) throws IOException {
        PrivateFiles.write(directory.resolve(UNSENT), "This may hold writes that the origin does not have yet.\n");
    }

    public static void deleteUnsentMark(Path directory) throws IOException {
        Files.deleteIfExists(directory.resolve(UNSENT));
    }

    @Override
    public void close() throws IOException {
        try {
            lock.close();
        } finally {
            OPEN.remove(path);
        }
    }
}
