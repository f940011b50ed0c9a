/**
 * Translates between the kernel and the cache.
 *
 * <p>It uses jnr-fuse's structures with libfuse's inode interface, not the path interface that jnr-fuse wraps. There a
 * path has one inode, so two versions of a file would share their pages and their size. Here each version is an inode
 * of its own, and a descriptor or a mapping keeps its version just as it does when a local file is renamed over.
 */
@NullMarked
package org.larderfs.daemon.fuse;

import org.jspecify.annotations.NullMarked;
