/** The checks of {@code larder doctor}. They open no cache, and so can run beside a mount. */
@NullMarked
package org.larderfs.internal.doctor;

import org.jspecify.annotations.NullMarked;
