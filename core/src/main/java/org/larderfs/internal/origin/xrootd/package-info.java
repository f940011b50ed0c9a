/** XRootD servers, through XRootD's own client library. */
@NullMarked
package org.larderfs.internal.origin.xrootd;

import org.jspecify.annotations.NullMarked;
