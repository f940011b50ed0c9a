package org.larderfs.internal.util;

import java.io.IOException;
import org.jspecify.annotations.Nullable;

/** A computation that may fail with an {@link IOException}. */
@FunctionalInterface
public interface IoSupplier<T extends @Nullable Object> {
    T get() throws IOException;
}
