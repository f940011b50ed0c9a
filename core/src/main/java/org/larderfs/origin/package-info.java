/** The remote store: one small interface, and what all of its implementations share. */
@NullMarked
package org.larderfs.origin;

import org.jspecify.annotations.NullMarked;
