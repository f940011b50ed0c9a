/** Counters, and the report that is made of them. */
@NullMarked
package org.larderfs.stats;

import org.jspecify.annotations.NullMarked;
