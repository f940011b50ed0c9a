/** WebDAV as an origin. */
@NullMarked
package org.larderfs.internal.origin.webdav;

import org.jspecify.annotations.NullMarked;
