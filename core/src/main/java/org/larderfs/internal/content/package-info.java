/** The cached versions of objects, and the ids by which their data is stored. */
@NullMarked
package org.larderfs.internal.content;

import org.jspecify.annotations.NullMarked;
