package org.larderfs.internal.origin.file;

/**
 * What tells the origin's root from the empty directory that is left when its file system is unmounted, and from
 * another disk in its place. Device numbers and file system ids are no use, because they change from boot to boot.
 *
 * @param magic the type of the file system
 * @param inode 0 on file systems that make up their inode numbers anew at each mount
 * @param birthNanos 0 where it is not known, which can change with the kernel's version
 */
record RootIdentity(long magic, long inode, long birthNanos) {
    static RootIdentity of(FileSystemType type, FileStat root) {
        return type.hasLastingInodes()
                ? new RootIdentity(type.magic(), root.inode(), root.birthNanos())
                : new RootIdentity(type.magic(), 0, 0);
    }

    static RootIdentity parse(String text) {
        String[] fields = text.split(":", -1);
        return new RootIdentity(Long.parseLong(fields[0]), Long.parseLong(fields[1]), Long.parseLong(fields[2]));
    }

    String text() {
        return magic + ":" + inode + ":" + birthNanos;
    }

    boolean matches(RootIdentity other) {
        return magic == other.magic
                && inode == other.inode
                && (birthNanos == other.birthNanos || birthNanos == 0 || other.birthNanos == 0);
    }
}
