/**
 * Guesses what a job is going to read. Nothing here does I/O or starts a thread: reads go in and ranges or paths come
 * out, so each predictor can be run on a trace. All of them draw on one {@code GuessBudget}.
 */
@NullMarked
package org.larderfs.internal.predict;

import org.jspecify.annotations.NullMarked;
