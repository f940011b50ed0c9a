/** Value types, and the few helpers that every layer needs. */
@NullMarked
package org.larderfs.model;

import org.jspecify.annotations.NullMarked;
