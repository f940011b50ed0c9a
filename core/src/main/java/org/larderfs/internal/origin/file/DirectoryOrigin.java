package org.larderfs.internal.origin.file;

import java.io.IOException;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.NoSuchFileException;
import java.nio.file.NotDirectoryException;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.attribute.BasicFileAttributeView;
import java.nio.file.attribute.FileTime;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.Body;
import org.larderfs.internal.origin.TemporaryNames;
import org.larderfs.internal.origin.WritableOrigin;
import org.larderfs.internal.util.Names;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;

/** A directory as an origin. Links are shown and never followed; FIFOs, sockets and devices are not shown. */
public final class DirectoryOrigin implements WritableOrigin {
    private final String rootUrl;
    private final Tree tree;
    private final DirectoryUploads uploads;

    /** {@code root} is absolute. */
    public DirectoryOrigin(Path root) {
        String text = Names.percentEncode(RawPaths.toText(root));
        rootUrl = "file://" + (text.endsWith("/") ? text : text + "/");
        tree = new Tree(root);
        uploads = new DirectoryUploads(tree);
    }

    @Override
    public String url(ObjectPath path) {
        return rootUrl + Names.percentEncode(path.text());
    }

    @Override
    public Attributes stat(ObjectPath path) throws IOException {
        return tree.at(path, file -> (path.isRoot() ? statDirectory(file) : FileStat.of(file)).attributes());
    }

    @Override
    public void list(ObjectPath directory, ListingSink sink) throws IOException {
        tree.at(directory, file -> {
            statDirectory(file);
            try (DirectoryStream<Path> entries = Files.newDirectoryStream(file)) {
                for (Path entry : entries) {
                    String name = RawPaths.toText(Objects.requireNonNull(entry.getFileName()));
                    Attributes attributes = TemporaryNames.isTemporary(name) ? null : shown(entry);
                    if (attributes != null) {
                        sink.accept(name, attributes.kind(), attributes);
                    }
                }
            }
            return file;
        });
    }

    @Override
    public Body read(ObjectPath path, Attributes expected, Range range) throws IOException {
        return tree.at(path, file -> new FileBody(tree, path, file, expected, range));
    }

    @Override
    public Attributes put(ObjectPath path, @Nullable Attributes replaces, Payload payload) throws IOException {
        return uploads.put(path, replaces, payload);
    }

    @Override
    public Optional<Parts> parts() {
        return Optional.of(uploads);
    }

    @Override
    public void delete(ObjectPath path) throws IOException {
        try {
            change(path, file -> {
                if (FileStat.of(file).kind() == Kind.DIRECTORY) {
                    throw new LarderException(Reason.IS_A_DIRECTORY, path + " is a directory at the origin");
                }
                return Files.deleteIfExists(file);
            });
        } catch (LarderException e) {
            if (e.reason() != Reason.NOT_FOUND) {
                throw e;
            }
        }
    }

    @Override
    public void makeDirectory(ObjectPath path) throws IOException {
        change(path, Files::createDirectory);
    }

    @Override
    public void removeDirectory(ObjectPath path) throws IOException {
        change(path, file -> {
            statDirectory(file);
            DirectoryUploads.sweep(file);
            return Files.deleteIfExists(file);
        });
    }

    @Override
    public Attributes rename(Move move, Runnable progressed) throws IOException {
        ObjectPath from = move.from();
        Attributes source = move.source();
        ObjectPath to = move.to();
        FileStat before = tree.at(from, file -> statUnchanged(from, file, source));
        return change(to, target -> {
            Files.move(before.file(), target, StandardCopyOption.ATOMIC_MOVE);
            if (!from.parent().equals(to.parent())) {
                DirectoryUploads.syncEntry(before.file());
            }
            return before.afterOwnChange(target, before.mtimeNanos());
        });
    }

    @Override
    public boolean isSameFile(Attributes before, Attributes now) {
        return now.kind() == before.kind()
                && FileStat.withoutCtime(now.version()).equals(FileStat.withoutCtime(before.version()));
    }

    @Override
    public void makeSymlink(ObjectPath path, String target) throws IOException {
        if (target.isEmpty() || target.indexOf(0) >= 0) {
            throw new LarderException(Reason.INVALID, "the link " + path + " needs a target");
        }
        change(path, file -> Files.createSymbolicLink(file, RawPaths.toPath(target)));
    }

    @Override
    public Optional<Attributes> setTimeAndMode(ObjectPath path, Attributes current, long mtimeNanos, int mode)
            throws IOException {
        return tree.at(path, file -> {
            FileStat before = statUnchanged(path, file, current);
            if (mtimeNanos != before.mtimeNanos()) {
                if (current.kind() != Kind.SYMLINK && !Files.isReadable(file)) {
                    // The JDK opens a file to set its times.
                    DirectoryUploads.setMode(file, before.mode() | 0400);
                }
                Files.getFileAttributeView(file, BasicFileAttributeView.class, LinkOption.NOFOLLOW_LINKS)
                        .setTimes(FileTime.from(mtimeNanos, TimeUnit.NANOSECONDS), null, null);
            }
            int wanted = (mode == Attributes.NO_MODE ? before.mode() : mode) & 0777;
            if (current.kind() != Kind.SYMLINK && wanted != (FileStat.of(file).mode() & 0777)) {
                DirectoryUploads.setMode(file, wanted);
            }
            return Optional.of(before.afterOwnChange(file, mtimeNanos));
        });
    }

    /** A call into a file system cannot be ended from outside, and none is held open between calls. */
    @Override
    public void close() {}

    private <T> T change(ObjectPath path, Tree.Operation<T> operation) throws LarderException {
        if (path.isRoot()) {
            throw new LarderException(Reason.INVALID, "the origin's root cannot be replaced or removed");
        }
        return tree.at(path, file -> {
            T result = operation.apply(file);
            DirectoryUploads.syncEntry(file);
            return result;
        });
    }

    private static FileStat statDirectory(Path file) throws IOException {
        FileStat stat = FileStat.of(file);
        if (stat.kind() != Kind.DIRECTORY) {
            throw new NotDirectoryException(file.toString());
        }
        return stat;
    }

    private static FileStat statUnchanged(ObjectPath path, Path file, Attributes expected) throws IOException {
        FileStat stat = FileStat.of(file);
        if (!stat.matches(expected)) {
            throw Tree.changed(path);
        }
        return stat;
    }

    /** Null for what is not shown, or went while the directory was read. */
    private static @Nullable Attributes shown(Path entry) throws IOException {
        try {
            return FileStat.of(entry).attributes();
        } catch (NoSuchFileException e) {
            return null;
        }
    }
}
