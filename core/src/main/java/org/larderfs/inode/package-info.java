/** Attributes and listings with their ages, and the versions of objects that have data in the cache. */
@NullMarked
package org.larderfs.inode;

import org.jspecify.annotations.NullMarked;
