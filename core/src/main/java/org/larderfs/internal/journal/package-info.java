/** Scattered reads, kept byte for byte in the journal format of XRootD's JCache. */
@NullMarked
package org.larderfs.internal.journal;

import org.jspecify.annotations.NullMarked;
