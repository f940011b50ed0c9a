package org.larderfs.internal.overlay;

import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.larderfs.internal.origin.WritableOrigin;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;

/** The versions that a rename has given to files whose bytes it left alone, by their old paths. */
final class NewVersions implements WritableOrigin.CopyListener {
    private record VersionPair(Attributes before, Attributes now) {}

    /** Bounded by the size of the directories that an origin moves by copying. */
    private final Map<ObjectPath, VersionPair> pairs = new ConcurrentHashMap<>();

    @Override
    public void copied(ObjectPath oldPath, Attributes before, Attributes now) {
        pairs.put(oldPath, new VersionPair(before, now));
    }

    /** What has become of a version that was at an old path. */
    Attributes of(ObjectPath oldPath, Attributes known) {
        VersionPair pair = pairs.get(oldPath);
        return pair != null && known.matches(pair.before()) ? pair.now() : known;
    }

    void forEach(WritableOrigin.CopyListener listener) {
        pairs.forEach((path, pair) -> listener.copied(path, pair.before(), pair.now()));
    }
}
