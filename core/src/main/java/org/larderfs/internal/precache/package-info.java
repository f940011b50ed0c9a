/**
 * Whole files, fetched ahead of their use. A warm is an {@code Order} of files, for which space is held from the start.
 * Each file becomes a {@code Job} when its turn comes: QUEUED, FETCHING, CHECKSUMMING, and with a {@code Seal} READY.
 */
@NullMarked
package org.larderfs.internal.precache;

import org.jspecify.annotations.NullMarked;
