/** Records what a job has asked for, and fetches the same ahead of its next run. */
@NullMarked
package org.larderfs.internal.profile;

import org.jspecify.annotations.NullMarked;
