package org.larderfs.model;

import java.nio.file.Path;
import java.util.Set;

/**
 * Says where some objects are cached. The first rule that matches an object applies.
 *
 * @param glob matched against the path below the mount: {@code *} and {@code ?} stay within a name, {@code **}
 *     crosses directories, and a pattern with no slash matches the last name at any depth
 * @param volumes the directories of the only volumes to use; empty allows all
 * @param refusedTiers tiers not to use: a quality, {@code unmarked} or {@code shared}
 * @param precache fetch the whole object at its first open
 * @param pin with {@code precache}: keep it until it is evicted by hand
 */
public record Rule(
        String glob,
        long sizeBytesMin,
        long sizeBytesMax,
        Set<Path> volumes,
        Set<String> refusedTiers,
        boolean precache,
        boolean pin) {
    public Rule {
        volumes = Set.copyOf(volumes);
        refusedTiers = Set.copyOf(refusedTiers);
    }
}
