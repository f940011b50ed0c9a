/** Files that are open for reading. {@code ReadPath} is the way of a read. */
@NullMarked
package org.larderfs.internal.read;

import org.jspecify.annotations.NullMarked;
