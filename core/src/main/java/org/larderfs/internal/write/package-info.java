/**
 * Changes: files with unsent writes, the background writer that uploads them, and changes of names.
 *
 * <p>Lock order: path locks, a draft's lock, the registry of drafts, the writer's queue, then the layers below. An
 * upload holds none of them while it talks to the origin.
 */
@NullMarked
package org.larderfs.internal.write;

import org.jspecify.annotations.NullMarked;
