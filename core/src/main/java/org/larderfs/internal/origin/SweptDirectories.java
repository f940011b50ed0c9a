package org.larderfs.internal.origin;

import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.larderfs.internal.util.ObjectPath;

/** Remembers where this process has looked for {@linkplain TemporaryNames#isAbandoned abandoned} uploads. */
public final class SweptDirectories {
    private static final int DIRECTORIES_MAX = 10_000;

    private final Set<ObjectPath> swept = ConcurrentHashMap.newKeySet();

    /** Notes the directory, and tells whether it is new. Forgetting one costs only another look. */
    public boolean add(ObjectPath directory) {
        if (swept.size() >= DIRECTORIES_MAX) {
            swept.clear();
        }
        return swept.add(directory);
    }

    public void remove(ObjectPath directory) {
        swept.remove(directory);
    }
}
