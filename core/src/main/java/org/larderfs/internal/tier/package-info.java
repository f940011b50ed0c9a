/** Volumes, their space, and the oracle that says which of them to use. */
@NullMarked
package org.larderfs.internal.tier;

import org.jspecify.annotations.NullMarked;
