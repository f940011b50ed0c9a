package org.larderfs.internal.origin.file;

import java.io.IOException;
import org.larderfs.internal.origin.WritableOrigin.Move;
import org.larderfs.internal.origin.file.UnixFile.OpenFor;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/** Renames within a directory origin, and replaces nothing but what the caller expects. */
final class Mover {
    private final Tree tree;
    private final HardLinks hardLinks;
    private final DirectoryUploads uploads;

    Mover(Tree tree, HardLinks hardLinks, DirectoryUploads uploads) {
        this.tree = tree;
        this.hardLinks = hardLinks;
        this.uploads = uploads;
    }

    Attributes rename(Move move) throws IOException {
        try (DirectoryName from = tree.locate(move.from())) {
            return tree.at(move.to(), to -> {
                FileStat source = from.stat();
                moveEntry(move, from, source, to);
                try {
                    tree.sync(to);
                    if (!move.from().parent().equals(move.to().parent())) {
                        tree.sync(from);
                    }
                    hardLinks.note(move.to(), source);
                    return to.afterOwnChange(source);
                } catch (ErrnoException e) {
                    // Any other reason would tell the caller that nothing has moved.
                    throw new LarderException(
                            Reason.UNREACHABLE, move.to() + " cannot be found after its rename: " + e.getMessage(), e);
                }
            });
        }
    }

    private void moveEntry(Move move, DirectoryName from, FileStat source, DirectoryName to) throws IOException {
        FileStat target = to.statIfExists();
        // Where case is ignored, two spellings are one name, and removing the old one would remove the file.
        boolean twins = target != null
                && target.isSameInode(source)
                && source.links() > 1
                && !source.isDirectory()
                && !move.from().text().equalsIgnoreCase(move.to().text());
        // Where the move is a link and then a deletion, an earlier attempt may have ended between the two.
        boolean halfDone = twins && move.resuming() && FileStat.isSameFile(move.source(), from.attributes(source));
        if (!halfDone && !from.holds(source, move.source())) {
            throw Tree.changed(move.from());
        }
        Attributes replaces = move.replaces();
        if (target != null && !halfDone && (replaces == null || !to.holds(target, replaces))) {
            throw target.isDirectory() && hasEntries(to)
                    ? new LarderException(Reason.NOT_EMPTY, move.to() + " is not empty")
                    : new LarderException(Reason.EXISTS, move.to() + " has been taken at the origin");
        }
        if (target == null) {
            from.renameToFreeName(to);
        } else if (twins) {
            // rename(2) would leave both names.
            from.unlink();
        } else if (target.isDirectory()) {
            replaceDirectory(from, to);
        } else {
            from.renameOver(to);
        }
    }

    private void replaceDirectory(DirectoryName from, DirectoryName to) throws IOException {
        uploads.sweep(to.path());
        try {
            from.renameOver(to);
        } catch (ErrnoException e) {
            // XFS reports a directory with entries in this way.
            throw e.is(ErrnoException.EEXIST)
                    ? new LarderException(Reason.NOT_EMPTY, to.path() + " is not empty", e)
                    : e;
        }
    }

    private static boolean hasEntries(DirectoryName place) throws IOException {
        boolean[] found = {false};
        try (UnixFile directory = place.open(OpenFor.ENTER)) {
            directory.list((name, inode, mayBeDirectory) -> found[0] = true);
        }
        return found[0];
    }
}
