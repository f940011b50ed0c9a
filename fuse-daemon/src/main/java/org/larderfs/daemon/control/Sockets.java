package org.larderfs.daemon.control;

import java.io.IOException;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import org.larderfs.daemon.fuse.MountTable;

/**
 * Where a mount's control socket is. It follows from the mount table alone, so that a shell, a service and root all
 * find it whatever their environment. Its directory lets only the mount's owner and root in.
 */
final class Sockets {
    private Sockets() {}

    /** The places where the socket may be, best first. */
    static List<Path> candidates(MountTable.MountEntry mount) {
        String owner = Integer.toUnsignedString(mount.owner());
        String name = mount.device().replace(':', '-') + ".sock";
        Path runtime = mount.owner() == 0 ? Path.of("/run/larder") : Path.of("/run/user", owner, "larder");
        // A container with a read-only root still has a /dev/shm.
        return List.of(
                runtime.resolve(name),
                Path.of("/dev/shm/larder-" + owner, name),
                Path.of("/tmp/larder-" + owner, name));
    }

    /** The first place whose directory is, or can be made, private. */
    static Path prepare(MountTable.MountEntry mount) throws IOException {
        List<Path> candidates = candidates(mount);
        for (Path socket : candidates) {
            if (createDirectory(directoryOf(socket))
                    && isPrivate(socket, mount.owner())
                    && Files.isWritable(directoryOf(socket))) {
                return socket;
            }
        }
        throw new IOException("no place for the control socket; one of "
                + candidates.stream()
                        .map(socket -> directoryOf(socket).toString())
                        .collect(Collectors.joining(", "))
                + " must be this user's, writable, and of mode 700");
    }

    static boolean isPrivate(Path socket, int owner) {
        try {
            Map<String, Object> directory =
                    Files.readAttributes(directoryOf(socket), "unix:uid,mode", LinkOption.NOFOLLOW_LINKS);
            return directory.get("uid") instanceof Integer uid
                    && uid == owner
                    && directory.get("mode") instanceof Integer mode
                    && (mode & 0170077) == 0040000;
        } catch (IOException e) {
            return false;
        }
    }

    private static boolean createDirectory(Path directory) {
        try {
            Files.createDirectory(
                    directory, PosixFilePermissions.asFileAttribute(PosixFilePermissions.fromString("rwx------")));
            return true;
        } catch (IOException e) {
            return e instanceof FileAlreadyExistsException;
        }
    }

    private static Path directoryOf(Path socket) {
        return socket.resolveSibling(".").normalize();
    }
}
