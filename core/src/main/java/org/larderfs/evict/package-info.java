/** What leaves the cache, and when. */
@NullMarked
package org.larderfs.evict;

import org.jspecify.annotations.NullMarked;
