/** The status as Prometheus metrics. */
@NullMarked
package org.larderfs.daemon.metrics;

import org.jspecify.annotations.NullMarked;
