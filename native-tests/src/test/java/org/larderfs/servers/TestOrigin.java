package org.larderfs.servers;

import java.io.Closeable;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import org.larderfs.OriginAccess;
import org.larderfs.Settings;
import org.larderfs.internal.origin.Origin;

/** A store that tests point Larder at, and change behind its back. Paths are relative, as {@code a/b}. */
public interface TestOrigin extends Closeable {
    /** The ORIGIN of {@code larder mount}. */
    String spec();

    /** Further arguments that {@code larder mount} needs. */
    default List<String> mountArguments() {
        return List.of();
    }

    /** Variables that the daemon needs. */
    default Map<String, String> environment() {
        return Map.of();
    }

    /** The same as {@link #spec} and {@link #mountArguments}, for the library. */
    default Settings settings() {
        return Settings.of(spec());
    }

    default Origin open() throws IOException {
        return OriginAccess.open(settings(), environment());
    }

    /** Creates a file with its parents, or replaces it atomically. Each call makes a new version. */
    void put(String path, byte[] content) throws IOException;

    void delete(String path) throws IOException;

    byte[] get(String path) throws IOException;

    /** The sorted paths of all files below a directory, relative to it, hidden and temporary ones too. */
    List<String> files(String directory) throws IOException;
}
