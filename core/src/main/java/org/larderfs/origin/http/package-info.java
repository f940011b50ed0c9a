/** A web server as an origin, and the HTTP that WebDAV builds on. */
@NullMarked
package org.larderfs.origin.http;

import org.jspecify.annotations.NullMarked;
