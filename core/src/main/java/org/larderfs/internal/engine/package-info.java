/** Builds the cache from its parts, and implements the public API on top of them. */
@NullMarked
package org.larderfs.internal.engine;

import org.jspecify.annotations.NullMarked;
