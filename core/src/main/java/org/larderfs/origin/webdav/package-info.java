/** WebDAV as an origin. */
@NullMarked
package org.larderfs.origin.webdav;

import org.jspecify.annotations.NullMarked;
