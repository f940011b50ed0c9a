/**
 * Files with changes that the origin lacks: their bytes, their states, and their records.
 *
 * <p>This package holds the only data in Larder that has no other copy. {@link Draft} explains how it is kept safe. It
 * decides nothing about names or about when to upload; the packages {@code overlay} and {@code writeback} do.
 */
@NullMarked
package org.larderfs.internal.draft;

import org.jspecify.annotations.NullMarked;
