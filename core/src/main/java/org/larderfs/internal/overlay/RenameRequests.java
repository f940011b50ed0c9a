package org.larderfs.internal.overlay;

import java.io.IOException;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.Progress;
import org.larderfs.internal.origin.WritableOrigin;
import org.larderfs.internal.util.Failures;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.internal.writeback.OriginProbe;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/** Gets a definite answer to a rename from the origin, looking at both names when an earlier answer was lost. */
final class RenameRequests {
    /** How often in a row the origin is asked while its answers cannot be used. */
    private static final int UNUSABLE_ANSWERS_MAX = 3;

    private final OriginProbe origin;
    private final OriginChangeExecutor requests;

    RenameRequests(OriginProbe origin, OriginChangeExecutor requests) {
        this.origin = origin;
        this.requests = requests;
    }

    /** Returns what the new name holds. {@code resuming} says that an earlier call may have made the move already. */
    Attributes move(WritableOrigin.Move asked, boolean resuming, NewVersions versions) throws IOException {
        WritableOrigin.Move move =
                new WritableOrigin.Move(asked.from(), asked.source(), asked.to(), asked.replaces(), resuming, versions);
        AtomicBoolean tried = new AtomicBoolean(resuming);
        for (int unusable = 1; ; unusable++) {
            try {
                return requests.call(progress -> tried.getAndSet(true)
                        ? resume(move, progress)
                        : origin.writable().rename(move, progress::advance));
            } catch (LarderException e) {
                if (e.reason() != Reason.BAD_REPLY || unusable == UNUSABLE_ANSWERS_MAX) {
                    throw e;
                }
            }
        }
    }

    /** One attempt at finishing a move that may have been made already, in whole or in part. */
    private Attributes resume(WritableOrigin.Move move, Progress progress) throws IOException {
        Attributes source = move.source();
        Attributes present = look(move.to());
        if (present != null && present.kind() == source.kind() && hasLeft(source, look(move.from()), present)) {
            if (source.kind() == Kind.DIRECTORY || origin.isSameFile(source, present)) {
                return present.withVersion(present.version().settled());
            }
            if (present.sizeBytes() == source.sizeBytes() && !origin.isSameFile(move.replaces(), present)) {
                // Some stores give a moved file a new version. Nothing proves that the bytes are those in the cache,
                // so they keep the old version, which no later answer matches.
                return source;
            }
        }
        Attributes replaces = present == null ? null : move.replaces();
        return origin.writable()
                .rename(
                        new WritableOrigin.Move(move.from(), source, move.to(), replaces, true, move.copies()),
                        progress::advance);
    }

    /** Somebody may have put something new at the old name since. That shows only where the origin numbers its files. */
    private static boolean hasLeft(Attributes source, @Nullable Attributes atOldName, Attributes atNewName) {
        long id = source.unix().fileId();
        return atOldName == null
                || (id != 0
                        && atNewName.unix().fileId() == id
                        && atOldName.unix().fileId() != id);
    }

    /** A refusal to say what is at a path is no refusal of the rename, so it must not end the intent. */
    private @Nullable Attributes look(ObjectPath path) throws IOException {
        try {
            return origin.stat(path);
        } catch (LarderException e) {
            throw e.reason() == Reason.UNREACHABLE ? e : new IOException(Failures.describe(e), e);
        }
    }
}
