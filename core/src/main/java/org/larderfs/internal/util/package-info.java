/** Names, paths, hashes and counters that every layer uses. */
@NullMarked
package org.larderfs.internal.util;

import org.jspecify.annotations.NullMarked;
