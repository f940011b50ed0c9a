/** The remote store: one small interface, and what all of its implementations share. */
@NullMarked
package org.larderfs.internal.origin;

import org.jspecify.annotations.NullMarked;
