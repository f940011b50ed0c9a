package org.larderfs.internal.origin.listed;

import org.jspecify.annotations.Nullable;
import org.larderfs.model.Checksum;

/**
 * What one line of a file list says.
 *
 * @param path as it was written
 * @param sizeBytes -1 if not stated
 */
record ListedFile(String path, long sizeBytes, @Nullable Checksum checksum) {}
