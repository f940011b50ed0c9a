package org.larderfs.internal.origin;

import java.util.List;
import java.util.Map;
import org.larderfs.model.Checksum;

/** The checksums and the metadata that an origin publishes for one version of a file. */
public record Description(List<Checksum> checksums, Map<String, String> metadata) {
    public static final Description EMPTY = new Description(List.of(), Map.of());

    public Description {
        checksums = List.copyOf(checksums);
        metadata = Map.copyOf(metadata);
    }
}
