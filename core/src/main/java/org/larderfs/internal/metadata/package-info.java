/** Attributes and listings with their ages, and the versions of objects that have data in the cache. */
@NullMarked
package org.larderfs.internal.metadata;

import org.jspecify.annotations.NullMarked;
