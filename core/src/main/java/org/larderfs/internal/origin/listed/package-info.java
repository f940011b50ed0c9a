/** A tree that is given by a list of its files, for hosts that show no index. */
@NullMarked
package org.larderfs.internal.origin.listed;

import org.jspecify.annotations.NullMarked;
