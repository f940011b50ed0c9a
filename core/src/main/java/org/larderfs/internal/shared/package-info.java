/** The lowest tier, which machines share on an S3-compatible store or in a directory. */
@NullMarked
package org.larderfs.internal.shared;

import org.jspecify.annotations.NullMarked;
