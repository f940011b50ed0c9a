/** The way of a read: which cache serves it, what a miss fetches, and what is fetched ahead. */
@NullMarked
package org.larderfs.internal.read;

import org.jspecify.annotations.NullMarked;
