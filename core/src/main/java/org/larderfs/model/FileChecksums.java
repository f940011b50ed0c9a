package org.larderfs.model;

import java.util.List;
import java.util.Map;

/**
 * The checksums that Larder has computed of one version of a file.
 *
 * @param whole by algorithm, in hex: {@code sha256}, and the one that was compared with the origin's
 * @param chunkCrc32c the CRC32C of each {@code chunkBytes} of the file, in order
 */
public record FileChecksums(long sizeBytes, Map<String, String> whole, int chunkBytes, List<Integer> chunkCrc32c) {}
