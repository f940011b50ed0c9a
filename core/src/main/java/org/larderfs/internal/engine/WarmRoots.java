package org.larderfs.internal.engine;

import org.larderfs.internal.overlay.PathRecords;
import org.larderfs.internal.precache.Precacher;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Kind;

/** Lets the paths of unfinished warms follow renames. */
record WarmRoots(Precacher precacher) implements PathRecords {
    /** The file's job fails by itself, and says why. */
    @Override
    public void remove(ObjectPath path) {}

    @Override
    public void move(ObjectPath from, ObjectPath to, Kind kind) {
        precacher.moved(from, to);
    }
}
