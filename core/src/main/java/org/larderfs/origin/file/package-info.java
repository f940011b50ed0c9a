/** A local or network directory as an origin. */
@NullMarked
package org.larderfs.origin.file;

import org.jspecify.annotations.NullMarked;
