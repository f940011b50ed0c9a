package org.larderfs.daemon.fuse;

import java.util.List;

/** The ways to take back what the kernel has been told. */
interface KernelCaches {
    /**
     * Makes the kernel look a name up at its next use. Returns false if that cannot be done now, because the directory
     * is busy.
     *
     * @param urgent whether requests in the directory count only if they seem stalled
     */
    boolean expireName(Name name, boolean urgent);

    /** As {@link #expireName}, and the kernel also lets go of the node, unless that is in use. */
    boolean dropName(Name name);

    /** Whether an expired name stays in place. Otherwise, {@code getcwd} fails for whoever is in such a directory. */
    boolean expiresGently();

    void dropAttributes(long nodeId);

    /** Drops a file's data, or a directory's listing, and the attributes. */
    void dropPages(long nodeId);

    /** Lets go of those nodes that are not in use, and does no harm to the others. False if this kernel cannot. */
    boolean prune(List<Node> nodes);
}
