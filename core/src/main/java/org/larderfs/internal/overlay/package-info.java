/**
 * The tree as programs see it: the origin's, with drafts laid over it, and the changes that programs make to its names.
 *
 * <p>Locks are taken in this order: paths, a draft's lock, the upload queue, a draft's monitor, then the layers below.
 */
@NullMarked
package org.larderfs.internal.overlay;

import org.jspecify.annotations.NullMarked;
