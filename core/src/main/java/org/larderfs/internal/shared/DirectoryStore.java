package org.larderfs.internal.shared;

import java.io.IOException;
import java.nio.channels.Channels;
import java.nio.channels.FileChannel;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;
import java.util.Arrays;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/** Entries as files, on a file system that the machines share. Their modes follow the umask. */
public record DirectoryStore(Path root) implements SharedStore {
    @Override
    public String url() {
        return root.toString();
    }

    @Override
    public byte @Nullable [] get(String name, int offset, int length) throws IOException {
        try (FileChannel file = FileChannel.open(root.resolve(name))) {
            byte[] bytes = new byte[length];
            int count = Channels.newInputStream(file.position(offset)).readNBytes(bytes, 0, length);
            return count == length ? bytes : Arrays.copyOf(bytes, count);
        } catch (NoSuchFileException e) {
            requireRoot();
            return null;
        }
    }

    @Override
    public void put(String name, byte[] bytes) throws IOException {
        requireRoot();
        Path file = root.resolve(name);
        Files.createDirectories(file.getParent());
        Path draft = file.resolveSibling(UUID.randomUUID() + ".part");
        try {
            Files.write(draft, bytes, StandardOpenOption.CREATE_NEW);
            Files.move(draft, file, StandardCopyOption.ATOMIC_MOVE);
        } finally {
            Files.deleteIfExists(draft);
        }
    }

    /** Its parents are not made: they may be a share that is not mounted. */
    private void requireRoot() throws IOException {
        try {
            if (!Files.isDirectory(root)) {
                Files.createDirectory(root);
            }
        } catch (FileAlreadyExistsException e) {
            if (!Files.isDirectory(root)) {
                throw e;
            }
        }
    }

    @Override
    public void close() {}
}
