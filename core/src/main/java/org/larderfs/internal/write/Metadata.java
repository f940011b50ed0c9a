package org.larderfs.internal.write;

import java.io.IOException;
import org.larderfs.internal.content.Catalog;
import org.larderfs.internal.content.OriginRef;
import org.larderfs.internal.tracking.Batch;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;

/** Sets mtimes and modes: at the origin where it stores them, and locally where it does not. */
final class Metadata {
    private final Context context;

    Metadata(Context context) {
        this.context = context;
    }

    /** One attempt, for something that has no unsent changes. {@code current} is what the origin has. */
    void store(ObjectPath path, Attributes current, long mtimeNanos, int mode) throws IOException {
        Attributes now =
                context.origin().setTimeAndMode(path, current, mtimeNanos, mode).orElse(current);
        context.localAttributes().set(path, now, mtimeNanos, mode);
        if (!now.equals(current)) {
            relabel(path, current, path, now);
        }
    }

    /** Notes that the origin has the same bytes under another path or version, so that the cache keeps them. */
    void relabel(ObjectPath from, Attributes before, ObjectPath to, Attributes now) throws IOException {
        for (Catalog.KnownVersion entry : context.catalog().versionsOf(from)) {
            if (entry.attributes().sameContent(before)) {
                context.catalog().relabel(entry.id(), new OriginRef(to, now), new Batch());
            }
        }
        Draft draft = context.drafts().at(from);
        if (draft == null) {
            context.inodes().changed(to, now);
            return;
        }
        draft.edit(() -> {
            synchronized (context.drafts()) {
                context.inodes().changed(to, now);
                Attributes expected = draft.expected;
                if (expected != null && expected.matches(before)) {
                    draft.expected = now;
                }
                if (!from.equals(to)) {
                    context.drafts().move(draft, to);
                }
            }
            if (draft.isUnsent()) {
                context.ledger().save(draft, new Batch());
            }
        });
    }

    /** Puts back a directory's mtime that a program set, after an upload into it. */
    void restoreDirectory(ObjectPath directory) throws IOException {
        Attributes known = context.inodes().lastKnown(directory);
        if (known != null && context.localAttributes().hasChosenTime(directory, known)) {
            Attributes shown = context.localAttributes().shown(directory, known);
            context.origin().setTimeAndMode(directory, known, shown.mtimeNanos(), Attributes.NO_MODE);
        }
    }
}
