package org.larderfs.daemon.fuse;

import org.larderfs.model.Attributes;

/**
 * What the kernel is told of a node.
 *
 * @param deleted whether the node has lost its last name
 * @param validNanos for how long the kernel may use this without asking again
 */
record NodeStatus(Node node, Attributes attributes, boolean deleted, long validNanos) implements LookupResult {}
