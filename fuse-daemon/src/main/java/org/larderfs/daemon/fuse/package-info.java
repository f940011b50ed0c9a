/**
 * Translates between the kernel and the cache, through jnr-fuse's operations table.
 *
 * <p>A request goes from {@code Workers} through {@code Dispatcher} and libfuse to a callback in one of the {@code
 * *Operations} classes. Each version of a file is an inode of its own, so a descriptor or a mapping keeps its version
 * just as it does when a local file is renamed over.
 */
@NullMarked
package org.larderfs.daemon.fuse;

import org.jspecify.annotations.NullMarked;
