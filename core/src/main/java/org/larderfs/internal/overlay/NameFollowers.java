package org.larderfs.internal.overlay;

import java.io.IOException;
import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;

/** Everything that has to learn when a name moves or goes. */
public final class NameFollowers implements PathRecords, NameListener {
    private final List<PathRecords> records = new CopyOnWriteArrayList<>();
    private final List<NameListener> listeners = new CopyOnWriteArrayList<>();

    /** Comes before the renames of an earlier run are finished. */
    public void keepInStep(PathRecords table) {
        records.add(table);
    }

    public void tell(NameListener listener) {
        listeners.add(listener);
    }

    @Override
    public void remove(ObjectPath path) {
        records.forEach(table -> table.remove(path));
    }

    @Override
    public void move(ObjectPath from, ObjectPath to, Kind kind) throws IOException {
        for (PathRecords table : records) {
            table.move(from, to, kind);
        }
    }

    @Override
    public void sent(ObjectPath path, Attributes shownBefore, Attributes shownNow) {
        listeners.forEach(listener -> listener.sent(path, shownBefore, shownNow));
    }

    @Override
    public void sentInParts(ObjectPath path) {
        listeners.forEach(listener -> listener.sentInParts(path));
    }

    @Override
    public void displaced(ObjectPath from, @Nullable ObjectPath to) {
        listeners.forEach(listener -> listener.displaced(from, to));
    }
}
