/** Models, data sets and spaces on the Hugging Face Hub. */
@NullMarked
package org.larderfs.internal.origin.hub;

import org.jspecify.annotations.NullMarked;
