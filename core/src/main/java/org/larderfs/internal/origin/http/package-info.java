/** A web server as an origin, and the HTTP that WebDAV builds on. */
@NullMarked
package org.larderfs.internal.origin.http;

import org.jspecify.annotations.NullMarked;
