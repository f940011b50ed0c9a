package org.larderfs.internal.origin.file;

import static org.larderfs.internal.origin.file.SystemCalls.C;
import static org.larderfs.internal.origin.file.SystemCalls.call;

import java.util.regex.Pattern;
import org.larderfs.internal.origin.TemporaryNames;
import org.larderfs.internal.util.Names;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/** What kind of file system a directory lies on, and so which names it takes. */
record FileSystemType(long magic, int nameBytesMax) {
    static final FileSystemType UNKNOWN = new FileSystemType(0, Names.NAME_BYTES_MAX);

    private static final long FAT = 0x4D44;
    private static final long EXFAT = 0x2011BAB0;
    private static final long FUSE = 0x65735546;
    private static final long CIFS = 0xFF534D42L;
    private static final long SMB2 = 0xFE534D42L;

    /** FAT refuses these characters, and drops dots at the end of a name, which makes it another file's. */
    private static final Pattern NOT_ON_FAT = Pattern.compile("[\\x00-\\x1F\"*:<>?\\\\|]|\\.$");

    private static final int STATFS_WORDS = 16;
    private static final int STATFS_NAME_LENGTH = 8;

    static FileSystemType of(UnixFile directory) throws ErrnoException {
        long[] statfs = new long[STATFS_WORDS];
        call(() -> C.fstatfs(directory.fd(), statfs));
        long stated = statfs[STATFS_NAME_LENGTH];
        return new FileSystemType(
                statfs[0], stated <= 0 ? Names.NAME_BYTES_MAX : (int) Math.min(stated, Names.NAME_BYTES_MAX));
    }

    /** Whether a directory is sure to have the same inode number after the next mount. */
    boolean hasLastingInodes() {
        return magic != FAT && magic != EXFAT && magic != FUSE && magic != CIFS && magic != SMB2;
    }

    void requireStorable(ObjectPath path) throws LarderException {
        String name = path.name();
        if (Names.toBytes(name).length > nameBytesMax) {
            throw new LarderException(
                    Reason.NAME_TOO_LONG,
                    path + ": the origin's file system takes names of " + nameBytesMax + " bytes");
        }
        if ((magic == FAT || magic == EXFAT) && NOT_ON_FAT.matcher(name).find()) {
            throw new LarderException(Reason.INVALID, path + ": the origin's FAT file system cannot hold this name");
        }
        if (TemporaryNames.isTemporary(name)) {
            throw new LarderException(Reason.INVALID, path + ": names of this form are kept for unfinished uploads");
        }
    }
}
