package org.larderfs.internal.overlay;

import java.io.IOException;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Kind;

/**
 * Something that is kept by path and belongs to the file, so that it has to follow the file's name. Changes go into the
 * tracking data in the order of the calls. After a crash in the middle of a rename, {@link #move} is called again.
 */
public interface PathRecords {
    /** The file or directory at this path is gone. */
    void remove(ObjectPath path);

    /** Moves what is kept for a path and, if it is a directory, for everything below it. */
    void move(ObjectPath from, ObjectPath to, Kind kind) throws IOException;
}
