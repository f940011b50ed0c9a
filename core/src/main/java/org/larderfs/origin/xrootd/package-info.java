/** XRootD servers, through XRootD's own client library. */
@NullMarked
package org.larderfs.origin.xrootd;

import org.jspecify.annotations.NullMarked;
