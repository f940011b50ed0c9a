package org.larderfs.internal.origin.webdav;

import java.io.IOException;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.Origin;
import org.larderfs.internal.origin.TemporaryNames;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;

/**
 * Makes up for servers that list no dot files, as nginx does not. There a directory that looks empty may not be, and
 * WebDAV's DELETE takes all that a directory holds.
 */
final class HiddenNames {
    private static final int PATHS_MAX = 10_000;

    private final Propfinder propfinder;
    private final WebDavChanges changes;
    private final Set<ObjectPath> dotFiles = ConcurrentHashMap.newKeySet();
    private final Set<ObjectPath> ownDirectories = ConcurrentHashMap.newKeySet();
    private volatile @Nullable Boolean serverHides;

    HiddenNames(Propfinder propfinder, WebDavChanges changes) {
        this.propfinder = propfinder;
        this.changes = changes;
    }

    /** Notes a name that exists. */
    void saw(ObjectPath path) {
        if (!path.name().startsWith(".") || Boolean.FALSE.equals(serverHides)) {
            return;
        }
        if (dotFiles.size() < PATHS_MAX) {
            dotFiles.add(path);
        } else {
            ownDirectories.remove(path.parent());
        }
    }

    void madeDirectory(ObjectPath path) {
        saw(path);
        if (ownDirectories.size() < PATHS_MAX) {
            ownDirectories.add(path);
        }
    }

    void moved(ObjectPath from, ObjectPath to) throws LarderException {
        ownDirectories.remove(to);
        for (Set<ObjectPath> paths : List.of(dotFiles, ownDirectories)) {
            for (ObjectPath path :
                    paths.stream().filter(known -> known.isWithin(from)).toList()) {
                paths.remove(path);
                paths.add(ObjectPath.of(
                        to.text() + path.text().substring(from.text().length())));
            }
        }
        saw(to);
    }

    /** The server's listing, and then the dot files that it leaves out but are known to be there. */
    void list(ObjectPath directory, Origin.ListingSink sink) throws IOException {
        Set<String> unlisted = dotFiles.stream()
                .filter(path -> path.parent().equals(directory))
                .map(ObjectPath::name)
                .collect(Collectors.toCollection(HashSet::new));
        propfinder.list(directory, (name, kind, attributes) -> {
            unlisted.remove(name);
            sink.accept(name, kind, attributes);
        });
        for (String name : unlisted) {
            Attributes attributes = propfinder.statIfExists(directory.child(name));
            if (attributes == null) {
                dotFiles.remove(directory.child(name));
            } else {
                sink.accept(name, attributes.kind(), attributes);
            }
        }
    }

    /** Whether a directory that lists as empty can be taken to be so. It is about to go. */
    boolean isAllShown(ObjectPath directory) throws IOException {
        if (ownDirectories.remove(directory)) {
            return true;
        }
        Boolean hides = serverHides;
        if (hides == null) {
            hides = probe(directory);
            serverHides = hides;
        }
        if (hides) {
            ownDirectories.remove(directory.parent());
        }
        return !hides;
    }

    private boolean probe(ObjectPath directory) throws IOException {
        ObjectPath probe = directory.child("." + TemporaryNames.forUpload());
        Set<String> listed = new HashSet<>();
        changes.makeCollection(probe);
        try {
            propfinder.list(directory, (name, kind, attributes) -> listed.add(name));
        } finally {
            changes.delete(probe, Kind.DIRECTORY);
        }
        return !listed.contains(probe.name());
    }
}
