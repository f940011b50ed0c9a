/** Looks at what is cached, without using it: reports for the user, and the check of stored bytes. */
@NullMarked
package org.larderfs.internal.inspect;

import org.jspecify.annotations.NullMarked;
