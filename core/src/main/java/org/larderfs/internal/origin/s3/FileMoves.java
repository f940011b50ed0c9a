package org.larderfs.internal.origin.s3;

import java.io.IOException;
import java.util.Optional;
import org.larderfs.internal.origin.WritableOrigin.Move;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Renames a file or link: a copy, and then the deletion of its source, each on a condition. A repeated attempt finds
 * its own copy at the new name, and does the rest.
 */
final class FileMoves {
    private static final Logger LOG = LoggerFactory.getLogger(FileMoves.class);

    private final S3Objects objects;
    private final S3Links links;
    private final S3Changes changes;

    FileMoves(S3Objects objects, S3Links links, S3Changes changes) {
        this.objects = objects;
        this.links = links;
        this.changes = changes;
    }

    Attributes rename(Move move, Runnable progressed) throws IOException {
        Kind kind = move.source().kind();
        String from = links.keyOf(move.from(), kind);
        String to = links.keyOf(move.to(), kind);
        Attributes source = objectOf(move.from(), move.source()).orElseThrow(() -> objects.changed(from));
        Attributes expected = move.replaces();
        Attributes replaced =
                expected == null ? null : objectOf(move.to(), expected).orElse(null);
        // A file and a link of one name have different keys, so neither replaces the other by itself.
        boolean otherKind = expected != null && expected.kind() != kind;
        Attributes found = objects.find(to).orElse(null);
        Attributes moved;
        if (found == null || (!otherKind && replaced != null && found.matches(replaced))) {
            moved = changes.copy(from, source, to, found, progressed);
        } else if (move.resuming() && changes.isCopy(from, source, to, found, progressed)) {
            moved = found;
        } else {
            throw changes.taken(to);
        }
        try {
            if (otherKind && expected != null && replaced != null) {
                changes.deleteIfUnchanged(links.keyOf(move.to(), expected.kind()), replaced);
            }
            changes.deleteIfUnchanged(from, source);
        } catch (IOException e) {
            if (S3Failures.isPassing(e)) {
                throw e;
            }
            // Only a copy that has replaced nothing can be taken back, and only while its source is there.
            if (expected == null && objects.holds(from, source)) {
                changes.takeBack(to, moved);
                throw e;
            }
            LOG.warn("a renamed file also keeps its old name: {}", e.getMessage());
        }
        return kind == Kind.SYMLINK ? move.source() : moved;
    }

    /** The object that holds a file or link. Empty if the name no longer holds that link. */
    private Optional<Attributes> objectOf(ObjectPath path, Attributes shown) throws IOException {
        return shown.kind() == Kind.SYMLINK ? links.objectOf(path, shown) : Optional.of(shown);
    }
}
