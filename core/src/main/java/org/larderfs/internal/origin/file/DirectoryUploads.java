package org.larderfs.internal.origin.file;

import java.io.IOException;
import java.io.InputStream;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.DirectoryStream;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.FileSystemException;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.FileTime;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.SweptDirectories;
import org.larderfs.internal.origin.TemporaryNames;
import org.larderfs.internal.origin.WritableOrigin;
import org.larderfs.internal.origin.WritableOrigin.Payload;
import org.larderfs.internal.util.Names;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Writes a file beside its target, syncs it, and only then gives it its name. */
final class DirectoryUploads implements WritableOrigin.Parts {
    private static final Logger LOG = LoggerFactory.getLogger(DirectoryUploads.class);
    private static final int BUFFER_BYTES = 256 * 1024;
    private static final long PART_BYTES = 1024 * 1024;
    private static final int DEFAULT_MODE = 0644;

    private final Tree tree;
    private final SweptDirectories swept = new SweptDirectories();

    DirectoryUploads(Tree tree) {
        this.tree = tree;
    }

    Attributes put(ObjectPath path, @Nullable Attributes replaces, Payload payload) throws IOException {
        Path temporary = tree.at(path, file -> {
            if (swept.add(path.parent())) {
                sweep(directoryOf(file));
            }
            check(path, file, replaces);
            return create(file.resolveSibling(TemporaryNames.forUpload()));
        });
        try {
            write(path, temporary, payload, new Range(0, payload.sizeBytes()));
            return tree.at(
                    path, file -> publish(path, temporary, file, replaces, payload.mtimeNanos(), payload.mode()));
        } finally {
            discard(temporary);
        }
    }

    @Override
    public long partBytesMin() {
        return PART_BYTES;
    }

    @Override
    public boolean canChangeName() {
        return true;
    }

    @Override
    public String begin(ObjectPath path) throws IOException {
        ObjectPath temporary = path.parent().child(TemporaryNames.forParts());
        tree.at(temporary, DirectoryUploads::create);
        return Names.percentEncode(temporary.text());
    }

    @Override
    public String send(ObjectPath path, String handle, int number, Payload payload, Range range) throws IOException {
        write(path, partsFile(path, handle), payload, range);
        return range.offset() + ":" + range.end() + ":" + payload.mtimeNanos() + ":" + payload.mode();
    }

    @Override
    public Attributes complete(
            ObjectPath path, String handle, List<String> receipts, @Nullable Attributes replaces, Runnable progressed)
            throws IOException {
        Path temporary = partsFile(path, handle);
        return tree.at(path, file -> {
            long end = 0;
            long mtimeNanos = FileStat.of(temporary).mtimeNanos();
            int mode = Attributes.NO_MODE;
            for (String receipt : receipts) {
                String[] fields = receipt.split(":");
                if (Long.parseLong(fields[0]) != end) {
                    throw new LarderException(Reason.INVALID, "the parts of " + path + " do not join at " + end);
                }
                end = Long.parseLong(fields[1]);
                mtimeNanos = Long.parseLong(fields[2]);
                mode = Integer.parseInt(fields[3]);
            }
            // An earlier attempt may have left it with a read-only mode.
            setMode(temporary, 0600);
            try (FileChannel channel = openForWriting(temporary)) {
                if (channel.size() < end) {
                    throw new LarderException(Reason.DAMAGED, "the origin has lost parts of " + path);
                }
                channel.truncate(end);
            }
            return publish(path, temporary, file, replaces, mtimeNanos, mode);
        });
    }

    @Override
    public void abort(ObjectPath path, String handle) throws IOException {
        Path temporary = partsFile(path, handle);
        tree.at(ObjectPath.ROOT, root -> Files.deleteIfExists(temporary));
    }

    /** Removes what killed processes left in a directory. */
    static void sweep(Path directory) throws IOException {
        try (DirectoryStream<Path> entries = Files.newDirectoryStream(directory)) {
            for (Path entry : entries) {
                if (TemporaryNames.isAbandoned(String.valueOf(entry.getFileName()))) {
                    discard(entry);
                }
            }
        }
    }

    /** Makes a change to the entry {@code file} durable, where the file system can sync directories. */
    static void syncEntry(Path file) {
        try (FileChannel channel = FileChannel.open(directoryOf(file), StandardOpenOption.READ)) {
            channel.force(true);
        } catch (IOException e) {
            LOG.debug("cannot sync a directory of the origin", e);
        }
    }

    /** Set-user-ID and its kin are never passed on: the daemon may be root where the writer is not. */
    static void setMode(Path file, int mode) throws IOException {
        try {
            Files.setAttribute(file, "unix:mode", mode & 0777);
        } catch (FileSystemException e) {
            if (!Files.isWritable(file)) {
                throw e;
            }
            LOG.debug("the origin's file system stores no modes", e);
        }
    }

    /** The parts lie where the upload began, unless their directory has moved along with the target. */
    private Path partsFile(ObjectPath path, String handle) throws IOException {
        ObjectPath begun = ObjectPath.of(Names.percentDecode(handle));
        if (!TemporaryNames.isTemporary(begun.name())) {
            throw new LarderException(Reason.INVALID, "not the handle of an upload: " + Names.printable(handle));
        }
        ObjectPath beside = path.parent().child(begun.name());
        try {
            return tree.at(begun, file -> FileStat.of(file).file());
        } catch (LarderException e) {
            if (e.reason() != Reason.NOT_FOUND) {
                throw e;
            }
            return tree.at(beside, file -> file);
        }
    }

    /** Not inside {@link Tree#at}, because the payload's failures must come out as they are. */
    private void write(ObjectPath path, Path temporary, Payload payload, Range range) throws IOException {
        byte[] buffer = new byte[(int) Math.min(BUFFER_BYTES, range.length())];
        try (InputStream in = payload.open(range);
                FileChannel channel = tree.at(path, file -> openForWriting(temporary))) {
            for (long offset = range.offset(); offset < range.end(); ) {
                int count = in.readNBytes(buffer, 0, (int) Math.min(buffer.length, range.end() - offset));
                if (count == 0) {
                    throw new LarderException(Reason.DAMAGED, "the content of " + path + " ended early");
                }
                ByteBuffer piece = ByteBuffer.wrap(buffer, 0, count);
                try {
                    while (piece.hasRemaining()) {
                        offset += channel.write(piece, offset);
                    }
                    if (offset == range.end()) {
                        channel.force(true);
                    }
                } catch (IOException e) {
                    throw tree.explain(path, e);
                }
            }
        }
    }

    private static Attributes publish(
            ObjectPath path, Path temporary, Path file, @Nullable Attributes replaces, long mtimeNanos, int mode)
            throws IOException {
        Files.setLastModifiedTime(temporary, FileTime.from(mtimeNanos, TimeUnit.NANOSECONDS));
        int fallback = replaces == null || replaces.mode() == Attributes.NO_MODE ? DEFAULT_MODE : replaces.mode();
        setMode(temporary, mode == Attributes.NO_MODE ? fallback : mode);
        FileStat written = FileStat.of(temporary);
        if (replaces != null || !linkAsNew(path, temporary, file)) {
            check(path, file, replaces);
            Files.move(temporary, file, StandardCopyOption.ATOMIC_MOVE);
        }
        syncEntry(file);
        return written.afterOwnChange(file, written.mtimeNanos());
    }

    /** Unlike a rename, a link refuses a name that is taken. Returns false where the file system has no links. */
    private static boolean linkAsNew(ObjectPath path, Path temporary, Path file) throws IOException {
        try {
            Files.createLink(file, temporary);
        } catch (FileAlreadyExistsException e) {
            throw Tree.changed(path);
        } catch (FileSystemException e) {
            return false;
        }
        Files.delete(temporary);
        return true;
    }

    private static void check(ObjectPath path, Path file, @Nullable Attributes replaces) throws IOException {
        FileStat present = FileStat.ifExists(file);
        if (replaces == null ? present != null : present == null || !present.matches(replaces)) {
            throw Tree.changed(path);
        }
    }

    private static Path create(Path temporary) throws IOException {
        return Files.createFile(
                temporary, PosixFilePermissions.asFileAttribute(PosixFilePermissions.fromString("rw-------")));
    }

    private static FileChannel openForWriting(Path temporary) throws IOException {
        return FileChannel.open(temporary, StandardOpenOption.WRITE, LinkOption.NOFOLLOW_LINKS);
    }

    private static Path directoryOf(Path file) {
        return Objects.requireNonNullElse(file.getParent(), file);
    }

    private static void discard(Path temporary) {
        try {
            Files.deleteIfExists(temporary);
        } catch (IOException e) {
            LOG.warn("cannot remove the unfinished upload {}", Names.printable(RawPaths.toText(temporary)));
        }
    }
}
