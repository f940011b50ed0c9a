/**
 * Larder as a library. The public API is this package, {@code org.larderfs.model} and {@code org.larderfs.stats}.
 * Whatever is below {@code org.larderfs.internal} may change in any release.
 */
@NullMarked
package org.larderfs;

import org.jspecify.annotations.NullMarked;
