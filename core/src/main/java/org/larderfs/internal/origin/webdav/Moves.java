package org.larderfs.internal.origin.webdav;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.TemporaryNames;
import org.larderfs.internal.origin.http.HttpCall;
import org.larderfs.internal.origin.http.Reply;
import org.larderfs.internal.origin.http.Transport;
import org.larderfs.internal.origin.http.Url;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Finds out whether and how the server moves files. A MOVE that it misreads would put a user's file outside the share,
 * perhaps over another. So before the first real one, an empty temporary file is moved and looked for at its new name.
 */
final class Moves {
    private static final Logger LOG = LoggerFactory.getLogger(Moves.class);
    /** What servers answer to a destination that they take for foreign, forbidden or missing. */
    private static final Set<Integer> MISREAD = Set.of(400, 403, 404, 409, 500, 502);

    private static final long REFUSAL_NANOS = TimeUnit.MINUTES.toNanos(10);

    private final Url root;
    private final Transport transport;
    private final Propfinder propfinder;
    private final WebDavChanges changes;
    private final Leftovers leftovers;
    private final Clock clock;

    @GuardedBy("this")
    private @Nullable Destination proved;

    @GuardedBy("this")
    private @Nullable Long refusedNanos;

    Moves(
            Url root,
            Transport transport,
            Propfinder propfinder,
            WebDavChanges changes,
            Leftovers leftovers,
            Clock clock) {
        this.root = root;
        this.transport = transport;
        this.propfinder = propfinder;
        this.changes = changes;
        this.leftovers = leftovers;
        this.clock = clock;
    }

    /** Null if the server has no MOVE that works. A trial, if one is due, takes place in {@code directory}. */
    synchronized @Nullable Destination destination(ObjectPath directory, Runnable progressed) throws IOException {
        if (proved != null || (refusedNanos != null && clock.nanos() - refusedNanos < REFUSAL_NANOS)) {
            return proved;
        }
        List<Destination> candidates = Destination.candidates(root, propfinder);
        // Nextcloud refuses any destination outside its own tree, and would keep a trial's file in the user's trash.
        proved = Nextcloud.serves(root) ? candidates.get(0) : firstThatWorks(candidates, directory, progressed);
        if (proved == null) {
            if (refusedNanos == null) {
                LOG.warn("{} has no MOVE that works: files are written in place, and a rename is a copy", root);
            }
            refusedNanos = clock.nanos();
        }
        return proved;
    }

    HttpCall request(Destination destination, ObjectPath from, ObjectPath to, Kind kind, boolean overwrite)
            throws LarderException {
        return destination
                .name(new HttpCall("MOVE", changes.url(from, kind)), to, kind)
                .header("Overwrite", overwrite ? "T" : "F");
    }

    private @Nullable Destination firstThatWorks(
            List<Destination> candidates, ObjectPath directory, Runnable progressed) throws IOException {
        ObjectPath from = directory.child(TemporaryNames.forUpload());
        List<ObjectPath> made = new ArrayList<>(List.of(from));
        try {
            List<Reply> refusals = new ArrayList<>();
            Set<String> leadElsewhere = new HashSet<>();
            for (Destination candidate : candidates) {
                if (leadElsewhere.contains(candidate.rootPath())) {
                    continue;
                }
                ObjectPath to = directory.child(TemporaryNames.forUpload());
                changes.send(changes.put(root.child(from), PayloadRange.EMPTY));
                progressed.run();
                made.add(to);
                Reply reply = transport.send(request(candidate, from, to, Kind.FILE, false));
                reply.discard();
                progressed.run();
                if (reply.status() / 100 == 2 && propfinder.statIfExists(to) != null) {
                    made = List.of(to);
                    return candidate;
                }
                made.remove(to);
                if (reply.status() == 405 || reply.status() == 501) {
                    return null;
                }
                requireMisread(reply, from);
                refusals.add(reply);
                if (reply.status() / 100 == 2) {
                    LOG.warn(
                            "The server has moved the empty trial file {} out of {}; delete it there", to.name(), root);
                    leadElsewhere.add(candidate.rootPath());
                }
            }
            if (refusals.stream().allMatch(reply -> reply.status() >= 500)) {
                throw refusals.get(0).failure();
            }
            return null;
        } finally {
            made.forEach(leftovers::discard);
        }
    }

    /** Fails unless the reply is one that another destination could cure. A passing fault must decide nothing. */
    private void requireMisread(Reply reply, ObjectPath from) throws IOException {
        if (reply.status() / 100 == 2 || reply.status() == 404) {
            boolean stayed = propfinder.statIfExists(from) != null;
            if (reply.status() == 404 ? !stayed : stayed) {
                throw WebDavChanges.unproved(stayed ? "MOVE" : "PUT", "nothing has happened");
            }
        } else if (reply.status() == 412) {
            throw reply.unusable(Reason.BAD_REPLY, "the server refuses to move a file to a free name (HTTP 412)");
        } else if (!MISREAD.contains(reply.status())) {
            throw reply.failure();
        }
    }
}
