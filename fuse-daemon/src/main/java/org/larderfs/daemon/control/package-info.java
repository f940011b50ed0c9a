/** The control socket: its protocol, both ends, and what the daemon does for each command. */
@NullMarked
package org.larderfs.daemon.control;

import org.jspecify.annotations.NullMarked;
