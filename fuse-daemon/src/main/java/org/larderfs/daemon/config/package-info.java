/** The options of a mount, from flags, a TOML file or fstab. */
@NullMarked
package org.larderfs.daemon.config;

import org.jspecify.annotations.NullMarked;
