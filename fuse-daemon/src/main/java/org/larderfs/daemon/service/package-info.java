/** The life of a mount: start, readiness, health, logs and stop. */
@NullMarked
package org.larderfs.daemon.service;

import org.jspecify.annotations.NullMarked;
