package org.larderfs.internal.origin.http;

import java.io.IOException;
import org.larderfs.internal.util.IoSupplier;
import org.larderfs.model.Attributes;

/**
 * The version of a file that is to be read.
 *
 * @param stat asks the origin for the file's attributes now
 */
public record WebFile(Url url, Attributes expected, IoSupplier<Attributes> stat) {
    boolean isCurrent() throws IOException {
        return stat.get().matches(expected);
    }
}
