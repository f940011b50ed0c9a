/** Value types. */
@NullMarked
package org.larderfs.model;

import org.jspecify.annotations.NullMarked;
