/** The commands. All but {@code mount} are short-lived clients, which load neither the cache nor FUSE. */
@NullMarked
package org.larderfs.daemon.cli;

import org.jspecify.annotations.NullMarked;
