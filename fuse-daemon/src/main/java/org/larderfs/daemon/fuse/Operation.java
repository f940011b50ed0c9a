package org.larderfs.daemon.fuse;

/**
 * The members of {@code struct fuse_lowlevel_ops}, in its order. Each comment lists the arguments after the request,
 * which {@link Request} numbers from 0.
 */
enum Operation {
    INIT,
    DESTROY,
    /** Parent, name. */
    LOOKUP,
    /** Node, count. */
    FORGET,
    /** Node. */
    GETATTR,
    /** Node, stat, which fields to set, file info or 0. */
    SETATTR,
    /** Node. */
    READLINK,
    /** Parent, name, mode, device. */
    MKNOD,
    /** Parent, name, mode. */
    MKDIR,
    /** Parent, name. */
    UNLINK,
    /** Parent, name. */
    RMDIR,
    /** Target, parent, name. */
    SYMLINK,
    /** Parent, name, new parent, new name. */
    RENAME,
    /** Node, new parent, new name. */
    LINK,
    /** Node, file info. */
    OPEN,
    /** Node, length, offset, file info. */
    READ,
    /** Node, data, length, offset, file info. */
    WRITE,
    /** Node, file info. */
    FLUSH,
    /** Node, file info. */
    RELEASE,
    /** Node, whether data only, file info. */
    FSYNC,
    /** Node, file info. */
    OPENDIR,
    /** Node, length, offset, file info. */
    READDIR,
    /** Node, file info. */
    RELEASEDIR,
    /** Node, whether data only, file info. */
    FSYNCDIR,
    /** Node. */
    STATFS,
    /** Node, name, value, length, flags. */
    SETXATTR,
    /** Node, name, length. */
    GETXATTR,
    /** Node, length. */
    LISTXATTR,
    /** Node, name. */
    REMOVEXATTR,
    /** Node, mask. */
    ACCESS,
    /** Parent, name, mode, file info. */
    CREATE
}
