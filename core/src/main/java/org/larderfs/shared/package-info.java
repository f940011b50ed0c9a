/** The lowest tier, which machines share on an S3-compatible store or in a directory. */
@NullMarked
package org.larderfs.shared;

import org.jspecify.annotations.NullMarked;
