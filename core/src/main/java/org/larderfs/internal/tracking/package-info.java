/** What the cache knows about itself, in LMDB. No other package imports LMDB. */
@NullMarked
package org.larderfs.internal.tracking;

import org.jspecify.annotations.NullMarked;
