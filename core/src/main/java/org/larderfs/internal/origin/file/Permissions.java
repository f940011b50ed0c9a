package org.larderfs.internal.origin.file;

import static org.larderfs.internal.origin.file.SystemCalls.AT_EMPTY_PATH;
import static org.larderfs.internal.origin.file.SystemCalls.AT_FDCWD;
import static org.larderfs.internal.origin.file.SystemCalls.C;
import static org.larderfs.internal.origin.file.SystemCalls.call;
import static org.larderfs.internal.origin.file.SystemCalls.text;
import static org.larderfs.model.UnixAttributes.NO_ID;

import java.util.Arrays;
import java.util.List;
import java.util.Set;
import org.larderfs.internal.origin.Owner;
import org.larderfs.internal.util.Names;
import org.larderfs.model.Kind;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Sets owners, modes and extended attributes, as far as the daemon's rights and the file system go. The daemon may be
 * root where the writer is not, so nothing here makes a file setuid or setgid, or gives it capabilities.
 */
final class Permissions {
    private static final Logger LOG = LoggerFactory.getLogger(Permissions.class);
    private static final int W_OK = 2;
    private static final int XATTR_BYTES_MAX = 64 * 1024;
    private static final String POSIX_ACL = "system.posix_acl_access";

    /** These vouch for a file's content, so they end with it, as they do when a file is written in place. */
    private static final Set<String> BOUND_TO_CONTENT = Set.of("security.capability", "security.ima", "security.evm");

    private Permissions() {}

    /** Sets both ids or, failing that, the group alone, which a user may choose among their own. */
    static void setOwner(UnixFile file, Owner wanted) throws ErrnoException {
        Owner present = file.stat().owner();
        Owner complete = wanted.over(present);
        if (!complete.equals(present) && !tryOwner(file, wanted) && complete.gid() != present.gid()) {
            tryOwner(file, new Owner(NO_ID, wanted.gid()));
        }
    }

    private static boolean tryOwner(UnixFile file, Owner owner) throws ErrnoException {
        try {
            call(() -> C.fchownat(file.fd(), text(""), owner.uid(), owner.gid(), AT_EMPTY_PATH));
            return true;
        } catch (ErrnoException e) {
            if (!e.isRefusal() && !e.is(ErrnoException.EACCES)) {
                throw e;
            }
            return false;
        }
    }

    /** Leaves a mode alone if the bits that can be set are as wanted, and never takes away a directory's setuid bit. */
    static void setMode(UnixFile file, int mode) throws ErrnoException {
        FileStat present = file.stat();
        if (present.kind() == Kind.SYMLINK || ((present.mode() ^ mode) & present.settableBits()) == 0) {
            return;
        }
        int kept = present.isDirectory() ? present.mode() & FileStat.S_ISUID : 0;
        try {
            call(() -> C.chmod(file.procPath(), (mode & present.settableBits()) | kept));
        } catch (ErrnoException e) {
            if (!e.isRefusal() || C.faccessat(AT_FDCWD, file.procPath(), W_OK, 0) != 0) {
                throw e;
            }
            LOG.debug("The origin's file system stores no modes: {}", e.getMessage());
        }
    }

    /** Gives a new file the extended attributes of the one that it replaces. ACLs are among them. */
    static void copyExtendedAttributes(UnixFile from, UnixFile to) throws ErrnoException {
        List<String> names = extendedAttributesOf(from);
        // A default ACL of the directory has given the new file entries that the old one may not have had.
        if (!names.contains(POSIX_ACL) && extendedAttributesOf(to).contains(POSIX_ACL)) {
            call(() -> C.removexattr(to.procPath(), text(POSIX_ACL)));
        }
        // An ACL can take away the right to set the others.
        for (String name : names) {
            if (!name.equals(POSIX_ACL) && !BOUND_TO_CONTENT.contains(name)) {
                copyIfAllowed(from, to, name);
            }
        }
        if (names.contains(POSIX_ACL)) {
            copy(from, to, POSIX_ACL);
        }
    }

    private static void copyIfAllowed(UnixFile from, UnixFile to, String name) throws ErrnoException {
        try {
            copy(from, to, name);
        } catch (ErrnoException e) {
            if (!e.isRefusal() && !e.is(ErrnoException.EACCES, ErrnoException.ENODATA, ErrnoException.EEXIST)) {
                throw e;
            }
            LOG.debug("The extended attribute {} is not carried over: {}", Names.printable(name), e.getMessage());
        }
    }

    private static void copy(UnixFile from, UnixFile to, String name) throws ErrnoException {
        byte[] value = new byte[XATTR_BYTES_MAX];
        long length = call(() -> C.getxattr(from.procPath(), text(name), value, value.length));
        call(() -> C.setxattr(to.procPath(), text(name), value, length, 0));
    }

    private static List<String> extendedAttributesOf(UnixFile file) throws ErrnoException {
        try {
            if (call(() -> C.listxattr(file.procPath(), new byte[1], 0)) == 0) {
                return List.of();
            }
            byte[] names = new byte[XATTR_BYTES_MAX];
            long length = call(() -> C.listxattr(file.procPath(), names, names.length));
            return Arrays.stream(Names.fromBytes(names, (int) length).split("\0"))
                    .filter(name -> !name.isEmpty())
                    .toList();
        } catch (ErrnoException e) {
            if (!e.isRefusal() && !e.is(ErrnoException.EACCES)) {
                throw e;
            }
            return List.of();
        }
    }
}
