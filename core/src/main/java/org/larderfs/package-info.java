/**
 * Larder as a library. The public API is this package and the types that its signatures name; every other class may
 * change in any release.
 */
@NullMarked
package org.larderfs;

import org.jspecify.annotations.NullMarked;
