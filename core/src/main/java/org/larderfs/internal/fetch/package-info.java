/** Brings bytes from the shared tier or the origin into the caches. {@code BlockLoader} explains the way of a block. */
@NullMarked
package org.larderfs.internal.fetch;

import org.jspecify.annotations.NullMarked;
