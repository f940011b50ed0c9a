/** A local or network directory as an origin. */
@NullMarked
package org.larderfs.internal.origin.file;

import org.jspecify.annotations.NullMarked;
