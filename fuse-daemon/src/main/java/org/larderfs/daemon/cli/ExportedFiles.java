package org.larderfs.daemon.cli;

import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.FileTime;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.file.RawPaths;
import org.larderfs.internal.overlay.UnsentChange;
import org.larderfs.internal.tracking.PrivateFiles;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;

/**
 * Writes the files of an export below a directory, one after the other. It replaces nothing, and each file is on the
 * disk before it is reported, because the user's next step is to discard the original.
 */
final class ExportedFiles implements Closeable {
    private record PartialExport(UnsentChange change, Path file, FileChannel channel) {}

    private final Path directory;
    private @Nullable PartialExport current;

    ExportedFiles(Path directory) {
        this.directory = directory.toAbsolutePath();
    }

    void write(UnsentChange change, long offset, byte[] bytes) throws IOException {
        FileChannel channel = open(change).channel();
        for (ByteBuffer rest = ByteBuffer.wrap(bytes); rest.hasRemaining(); ) {
            channel.write(rest, offset + rest.position());
        }
    }

    /** Returns where the file is. */
    Path finish(UnsentChange change) throws IOException {
        PartialExport open = open(change);
        try (FileChannel channel = open.channel()) {
            if (channel.size() < change.sizeBytes()) {
                channel.write(ByteBuffer.allocate(1), change.sizeBytes() - 1);
            }
            Files.setLastModifiedTime(open.file(), FileTime.from(change.mtimeNanos(), TimeUnit.NANOSECONDS));
            if (change.mode() != Attributes.NO_MODE) {
                Files.setAttribute(open.file(), "unix:mode", change.mode() & 0777);
            }
            channel.force(true);
        }
        current = null;
        for (Path parent = open.file().getParent();
                parent != null && parent.startsWith(directory);
                parent = parent.getParent()) {
            PrivateFiles.syncDirectory(parent);
        }
        return open.file();
    }

    private PartialExport open(UnsentChange change) throws IOException {
        PartialExport open = current;
        if (open == null || !open.change().equals(change)) {
            close();
            Path file = directory.resolve(
                    RawPaths.toPath(ObjectPath.of(change.path()).text()));
            try {
                Files.createDirectories(Objects.requireNonNull(file.getParent()));
                Files.createFile(
                        file, PosixFilePermissions.asFileAttribute(PosixFilePermissions.fromString("rw-------")));
            } catch (FileAlreadyExistsException e) {
                throw new IOException(e.getFile() + " exists, and an export replaces nothing; choose another --to", e);
            }
            open = new PartialExport(change, file, FileChannel.open(file, StandardOpenOption.WRITE));
            current = open;
        }
        return open;
    }

    /** Removes a file whose export broke off, so that nobody takes it for the whole. */
    @Override
    public void close() throws IOException {
        PartialExport open = current;
        current = null;
        if (open != null) {
            open.channel().close();
            Files.deleteIfExists(open.file());
        }
    }
}
