package org.larderfs.internal.writeback;

import java.io.IOException;
import org.larderfs.internal.draft.Draft;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/** Finds a way for an upload whose path has changed at the origin. Another writer's change always stands. */
public final class UploadObstacles {
    private final OriginProbe origin;
    private final VersionRepair repair;
    private final ConflictNames conflictNames;
    private final UploadObserver observer;

    public UploadObstacles(
            OriginProbe origin, VersionRepair repair, ConflictNames conflictNames, UploadObserver observer) {
        this.origin = origin;
        this.repair = repair;
        this.conflictNames = conflictNames;
        this.observer = observer;
    }

    /** Returns whether something has been done about the failure, so that another attempt may succeed. */
    boolean overcome(Transfer transfer, LarderException failure) throws IOException {
        Draft draft = transfer.draft();
        if (OriginProbe.meansAbsent(failure)) {
            return restoreDirectories(draft, draft.path().parent());
        }
        if (failure.reason() != Reason.STALE && failure.reason() != Reason.IS_A_DIRECTORY) {
            return false;
        }
        Attributes theirs = origin.stat(draft.path());
        Attributes known = draft.originVersion();
        if (known == null ? theirs == null : theirs != null && theirs.matches(known)) {
            return false;
        }
        if (repair.adopt(draft, theirs, transfer.progress())) {
            return true;
        }
        // Parts that cannot change their name can still take their own, once that is free.
        boolean staysPut = theirs == null && draft.uploads().parts() != null;
        observer.found(draft.path(), theirs);
        return staysPut ? draft.moveAside(draft.path()) : moveToConflictName(draft, draft.path());
    }

    /** Somebody has removed a directory above the file, or put a file in its place. Ours must not be lost over that. */
    private boolean restoreDirectories(Draft draft, ObjectPath directory) throws IOException {
        Attributes present = directory.isRoot() ? Attributes.directory(0) : origin.stat(directory);
        if (present != null) {
            return present.kind() != Kind.DIRECTORY
                    && moveToConflictName(
                            draft, directory.parent().child(draft.path().name()));
        }
        ObjectPath before = draft.path();
        restoreDirectories(draft, directory.parent());
        if (draft.path().equals(before)) {
            origin.writable().makeDirectory(directory);
            observer.found(directory, origin.stat(directory));
        }
        return true;
    }

    private boolean moveToConflictName(Draft draft, ObjectPath beside) throws IOException {
        if (draft.uploads().parts() != null
                && !origin.writable().parts().orElseThrow().canChangeName()) {
            throw new LarderException(
                    Reason.EXISTS,
                    "someone else has changed it, and the parts that were sent can only take this name; move their version away at the origin");
        }
        ObjectPath from = draft.path();
        ObjectPath to = conflictNames.beside(beside);
        boolean moved = draft.moveAside(to);
        if (moved) {
            observer.displaced(from, to);
        }
        return moved;
    }
}
