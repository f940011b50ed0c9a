/**
 * Binds a cache to what it caches. A URL is only a name: another login may see another tree there, and a directory may
 * be the empty mount point of a share. Volumes are paired with their cache in {@code volume}.
 */
@NullMarked
package org.larderfs.internal.identity;

import org.jspecify.annotations.NullMarked;
