package org.larderfs.internal.origin.file;

import java.io.IOException;
import java.nio.file.AccessDeniedException;
import java.nio.file.AtomicMoveNotSupportedException;
import java.nio.file.DirectoryIteratorException;
import java.nio.file.DirectoryNotEmptyException;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.NotDirectoryException;
import java.nio.file.Path;
import java.util.Map;
import java.util.Objects;
import org.larderfs.internal.util.Names;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/** Finds objects below the root without following a link, and gives failures their reason. */
final class Tree {
    /** The JDK reports most errnos only as text. */
    private static final Map<String, Reason> REASONS = Map.of(
            "Not a directory", Reason.NOT_A_DIRECTORY,
            "Is a directory", Reason.IS_A_DIRECTORY,
            "Directory not empty", Reason.NOT_EMPTY,
            "File name too long", Reason.NAME_TOO_LONG,
            "No space left on device", Reason.NO_SPACE,
            "Disk quota exceeded", Reason.NO_SPACE,
            "File too large", Reason.NO_SPACE,
            "Read-only file system", Reason.READ_ONLY,
            "Operation not permitted", Reason.DENIED,
            "Invalid argument", Reason.INVALID);

    private final Path root;
    private volatile boolean rootSeen;

    Tree(Path root) {
        this.root = root;
    }

    /** An operation on the file that a path names. */
    @FunctionalInterface
    interface Operation<T> {
        T apply(Path file) throws IOException;
    }

    <T> T at(ObjectPath path, Operation<T> operation) throws LarderException {
        try {
            return operation.apply(locate(path));
        } catch (IOException e) {
            throw explain(path, e);
        } catch (DirectoryIteratorException e) {
            throw explain(path, Objects.requireNonNull(e.getCause()));
        }
    }

    /** The root may be reached through links. Below it, only the last name may be one. */
    Path locate(ObjectPath path) throws IOException {
        Path realRoot = root.toRealPath();
        rootSeen = true;
        if (path.isRoot()) {
            return realRoot;
        }
        Path file = realRoot.resolve(RawPaths.toPath(path.text()));
        Path directory = realRoot;
        for (int i = realRoot.getNameCount(); i < file.getNameCount() - 1; i++) {
            directory = directory.resolve(file.getName(i));
            if (FileStat.of(directory).kind() != Kind.DIRECTORY) {
                throw new NotDirectoryException(directory.toString());
            }
        }
        return file;
    }

    LarderException explain(ObjectPath path, IOException failure) {
        if (failure instanceof LarderException known) {
            return known;
        }
        String where = Names.printable(RawPaths.toText(root)) + (path.isRoot() ? "" : path);
        if (failure instanceof NoSuchFileException) {
            // A root that is gone is an unplugged disk or a lost network mount, not the deletion of all it held.
            if ((rootSeen || !path.isRoot()) && !Files.exists(root)) {
                return new LarderException(Reason.UNREACHABLE, where + ": the origin's directory is gone", failure);
            }
            return new LarderException(Reason.NOT_FOUND, where + ": no such file or directory", failure);
        } else if (failure instanceof AccessDeniedException) {
            return new LarderException(Reason.DENIED, where + ": permission denied", failure);
        } else if (failure instanceof NotDirectoryException) {
            return new LarderException(Reason.NOT_A_DIRECTORY, where + ": not a directory", failure);
        } else if (failure instanceof FileAlreadyExistsException) {
            return new LarderException(Reason.EXISTS, where + ": already exists", failure);
        } else if (failure instanceof DirectoryNotEmptyException) {
            return new LarderException(Reason.NOT_EMPTY, where + ": directory not empty", failure);
        } else if (failure instanceof AtomicMoveNotSupportedException) {
            return new LarderException(Reason.UNSUPPORTED, where + ": cannot move to another file system", failure);
        }
        String text = failure instanceof FileSystemException named ? named.getReason() : failure.getMessage();
        String cause = text == null ? failure.getClass().getSimpleName() : text;
        return new LarderException(
                REASONS.getOrDefault(cause, Reason.UNREACHABLE), where + ": " + Names.printable(cause), failure);
    }

    static LarderException changed(ObjectPath path) {
        return new LarderException(Reason.STALE, path + " has changed at the origin");
    }
}
