/**
 * Translates between the kernel and the cache.
 *
 * <p>{@code Workers} read requests from the {@code FuseDevice}, and {@code Dispatcher} decodes them. Reads, writes,
 * flushes, syncs and {@code statfs} go on through libfuse's session and jnr-fuse's operations ({@code DataCallbacks}).
 * Every other request is about names or inodes, and becomes a typed call on one of the {@code *Operations} classes,
 * which {@code MountedTree} puts together and which need no mount. They share one {@code NodeTable}.
 *
 * <p>Each version of a file is an inode of its own, so a descriptor or a mapping keeps its version just as it does when
 * a local file is renamed over. The kernel may keep each answer for as long as the cache believes it, and {@code
 * Invalidations} takes back those that turn out wrong.
 *
 * <p>Where something holds the connection through a crash, nodes and handles are also recorded in {@code SavedState}.
 * The next daemon takes them up ({@code Resumption}), and has the kernel send the unanswered requests again ({@code
 * Repeats}).
 *
 * <p>Lock order: a node's write order, path claims, the table, a node, the saved state. Only the first two are held while the origin is
 * asked.
 */
@NullMarked
package org.larderfs.daemon.fuse;

import org.jspecify.annotations.NullMarked;
