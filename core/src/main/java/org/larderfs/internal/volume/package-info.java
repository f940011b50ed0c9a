/** One directory on a local disk: its slots, its space, and what is evicted from it. */
@NullMarked
package org.larderfs.internal.volume;

import org.jspecify.annotations.NullMarked;
