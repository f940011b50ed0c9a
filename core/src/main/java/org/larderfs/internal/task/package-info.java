/** Threads. None of ours is ever interrupted, because an interrupt closes any file channel that it is using. */
@NullMarked
package org.larderfs.internal.task;

import org.jspecify.annotations.NullMarked;
