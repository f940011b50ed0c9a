/** The block cache: admission, lookup, the state machine, and checksummed copies of blocks in volumes. */
@NullMarked
package org.larderfs.internal.block;

import org.jspecify.annotations.NullMarked;
