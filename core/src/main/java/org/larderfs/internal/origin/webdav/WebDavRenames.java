package org.larderfs.internal.origin.webdav;

import java.io.IOException;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.WritableOrigin;
import org.larderfs.internal.origin.WritableOrigin.Move;
import org.larderfs.internal.origin.http.HttpCall;
import org.larderfs.internal.util.Failures;
import org.larderfs.internal.util.IoAction;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/** Renames with one MOVE, between a look that checks both names and a look that proves the result. */
final class WebDavRenames {
    private final Propfinder propfinder;
    private final WebDavChanges changes;
    private final Moves moves;

    WebDavRenames(Propfinder propfinder, WebDavChanges changes, Moves moves) {
        this.propfinder = propfinder;
        this.changes = changes;
        this.moves = moves;
    }

    /**
     * As {@link WritableOrigin#rename}.
     *
     * @param clearTarget removes the directory at the new name if it is empty. A MOVE would delete all that it holds.
     */
    Attributes rename(Move move, Runnable progressed, IoAction clearTarget) throws IOException {
        Attributes source = move.source();
        if (move.from().equals(move.to())) {
            requireSource(move);
            return source.withVersion(source.version().settled());
        }
        if (move.to().isWithin(move.from())) {
            throw new LarderException(Reason.INVALID, move.from() + " cannot move into itself");
        }
        Attributes target = expectedTarget(move);
        Destination destination = moves.destination(move.to().parent(), progressed);
        if (destination == null) {
            throw new LarderException(Reason.UNSUPPORTED, "the origin has no MOVE, so it cannot rename " + move.from());
        }
        if (target != null && target.kind() == Kind.DIRECTORY) {
            requireSource(move);
            clearTarget.run();
        }
        Attributes overwritten = target != null && target.kind() != Kind.DIRECTORY ? target : null;
        List<Consumer<HttpCall>> conditions = destination.conditionsOn(move.to(), overwritten);
        WebDavChanges.quotedTag(source).ifPresent(tag -> conditions.add(request -> request.header("If-Match", tag)));
        changes.sendIf(
                () -> moves.request(destination, move.from(), move.to(), source.kind(), overwritten != null)
                        .progressed(progressed)
                        .workTime(WebDavChanges.timeToStore(source.sizeBytes())),
                conditions,
                () -> {
                    requireSource(move);
                    if (expectedTarget(move) != null && overwritten == null) {
                        throw taken(move);
                    }
                    progressed.run();
                });
        progressed.run();
        return confirm(move);
    }

    private Attributes confirm(Move move) throws IOException {
        Attributes source = move.source();
        Attributes moved;
        Attributes left;
        try {
            moved = propfinder.statIfExists(move.to());
            left = propfinder.statIfExists(move.from());
        } catch (LarderException e) {
            // Any other reason would tell the caller that nothing has moved.
            throw e.reason() == Reason.UNREACHABLE ? e : new LarderException(Reason.BAD_REPLY, Failures.describe(e), e);
        }
        if (moved == null || moved.kind() != source.kind() || (left != null && left.matches(source))) {
            throw WebDavChanges.unproved("MOVE", move.from() + " has not become " + move.to());
        }
        // A move may change the tag or the time. If both differ, this may be another writer's version and not ours.
        boolean ours = moved.matches(source)
                || (moved.sizeBytes() == source.sizeBytes() && moved.mtimeNanos() == source.mtimeNanos());
        Attributes result = ours || source.kind() == Kind.DIRECTORY ? moved : source;
        return result.withVersion(result.version().settled());
    }

    private void requireSource(Move move) throws IOException {
        if (!propfinder.stat(move.from()).matches(move.source())) {
            throw new LarderException(Reason.STALE, move.from() + " has changed at the origin");
        }
    }

    /** What the new name holds, which must be nothing or what the caller means to replace. */
    private @Nullable Attributes expectedTarget(Move move) throws IOException {
        Attributes target = propfinder.statIfExists(move.to());
        Attributes replaces = move.replaces();
        if (target == null) {
            return null;
        }
        if (target.kind() != move.source().kind()) {
            throw target.kind() == Kind.DIRECTORY
                    ? new LarderException(Reason.IS_A_DIRECTORY, move.to() + " is a directory at the origin")
                    : new LarderException(Reason.NOT_A_DIRECTORY, move.to() + " is not a directory at the origin");
        }
        if (replaces == null || !target.matches(replaces)) {
            throw taken(move);
        }
        return target;
    }

    private static LarderException taken(Move move) {
        return new LarderException(Reason.EXISTS, "another writer has just stored " + move.to() + " at the origin");
    }
}
