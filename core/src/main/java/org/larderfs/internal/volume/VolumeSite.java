package org.larderfs.internal.volume;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import org.larderfs.internal.tracking.Decoder;
import org.larderfs.internal.tracking.Encoder;
import org.larderfs.internal.util.Mounts;

/**
 * The surroundings in which a volume was last opened. When its files are gone, they tell a volume that was emptied,
 * which may be made anew, from one whose disk is not mounted. Device numbers are not used, since a reboot changes them.
 *
 * @param mountPoint that of the volume's file system
 * @param inodes of the volume's directory and each above it
 */
record VolumeSite(String mountPoint, List<Long> inodes) {
    /** Format 1 recorded none. */
    static final VolumeSite UNKNOWN = new VolumeSite("/", List.of());

    /** Of a volume that has never been opened. */
    static final VolumeSite NONE = new VolumeSite("", List.of());

    static VolumeSite of(Path directory) throws IOException {
        List<Long> inodes = new ArrayList<>();
        for (Path level = directory; level != null; level = level.getParent()) {
            inodes.add(inodeOf(level));
        }
        return new VolumeSite(Mounts.mountPointOf(directory.toString()), inodes);
    }

    static VolumeSite read(Decoder record) {
        String mountPoint = record.getText();
        List<Long> inodes = new ArrayList<>();
        for (int left = record.getInt(); left > 0; left--) {
            inodes.add(record.getLong());
        }
        return new VolumeSite(mountPoint, inodes);
    }

    void write(Encoder record) {
        record.putText(mountPoint).putInt(inodes.size());
        inodes.forEach(record::putLong);
    }

    /**
     * Fails if a directory that has none of the volume's files looks like what an unmounted disk leaves.
     *
     * @param takesWrites whether unsent data could be put there, and be hidden when the disk is mounted over it. Then
     *     an empty directory that has taken the volume's own place is suspect too.
     */
    void requireDisk(Path directory, boolean takesWrites) throws IOException {
        if (equals(NONE)) {
            return;
        }
        if ((directory + "/").startsWith(mountPoint + "/") && !Mounts.isMountPoint(mountPoint)) {
            throw new IOException("no disk is mounted at " + mountPoint);
        }
        Path nearest = directory;
        int level = 0;
        while (!Files.exists(nearest) && nearest.getParent() != null) {
            nearest = nearest.getParent();
            level++;
        }
        boolean known = level < inodes.size();
        boolean replaced = !known || inodes.get(level) != inodeOf(nearest);
        if (replaced
                && (takesWrites || (known && level > 0))
                && Mounts.isEmptyDirectory(nearest)
                && !Mounts.isMountPoint(nearest.toString())
                && !isInMemory(nearest)) {
            throw new IOException("an empty directory has taken the place of " + nearest + "; is its disk mounted?");
        }
    }

    static boolean isInMemory(Path directory) {
        try {
            return Set.of("tmpfs", "ramfs")
                    .contains(Files.getFileStore(directory).type());
        } catch (IOException e) {
            // In a chroot the mount table may not show it.
            return false;
        }
    }

    private static long inodeOf(Path path) throws IOException {
        return (Long) Files.getAttribute(path, "unix:ino");
    }
}
