package org.larderfs.internal.tracking;

import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The files around the LMDB environment: the format version, the lock, and the mark of unsent writes. */
public final class CacheDirectory implements AutoCloseable {
    private static final Logger log = LoggerFactory.getLogger(CacheDirectory.class);
    private static final int FORMAT = 1;
    private static final Pattern FORMAT_LINE = Pattern.compile("larder cache format (\\d{1,9})");
    private static final String TRACKING = "tracking";
    private static final String UNSENT = "larder.unsent";

    /** A POSIX lock ends when its process closes any descriptor of the file, so a second opener must not get that far. */
    private static final Set<Path> OPEN = ConcurrentHashMap.newKeySet();

    private final Path path;
    private final FileChannel lock;

    private CacheDirectory(Path path, FileChannel lock) {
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
        CacheDirectory locked = null;
        try {
            locked = new CacheDirectory(path, PrivateFiles.open(path.resolve("larder.lock")));
            if (locked.lock.tryLock() == null) {
                throw inUse(path);
            }
            locked.checkFormat();
            return locked;
        } catch (IOException e) {
            if (locked != null) {
                locked.lock.close();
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

    private void checkFormat() throws IOException {
        Path file = path.resolve("larder.format");
        Matcher line = FORMAT_LINE.matcher(
                PrivateFiles.readLines(file).stream().findFirst().orElse(""));
        if (line.matches()) {
            requireKnown(Integer.parseInt(line.group(1)));
        } else {
            PrivateFiles.write(file, "larder cache format " + FORMAT + "\n");
        }
    }

    private void requireKnown(int format) throws LarderException {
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
                throw new StoreCheck.Damage("the file is missing");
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

    public Path path() {
        return path;
    }

    /** Whether the cache in this directory may hold the only copy of something. */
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
            Files.deleteIfExists(path.resolve(UNSENT));
        } else if (!mayHoldUnsent(path)) {
            PrivateFiles.syncDirectory(path.resolve(TRACKING));
            PrivateFiles.write(path.resolve(UNSENT), "This cache may hold writes that its origin does not have yet.\n");
        }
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
