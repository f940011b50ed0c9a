package org.larderfs.internal.origin.file;

import java.io.IOException;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.Owner;
import org.larderfs.internal.origin.WritableOrigin.Payload;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;

/** Gives a file that has been written under a temporary name its attributes, syncs it, and only then names it. */
final class Publisher {
    private static final int DEFAULT_MODE = 0644;

    /** What a {@link Payload} says of a file besides its bytes. */
    record FileProperties(long mtimeNanos, int mode, Owner owner, boolean newFile) {
        static FileProperties of(Payload payload) {
            return new FileProperties(payload.mtimeNanos(), payload.mode(), payload.owner(), payload.isNewFile());
        }
    }

    /**
     * A file that is ready but for its attributes and its name.
     *
     * @param disposable whether nobody comes back to the temporary name after a crash, so that it may hold the replaced
     *     file for a moment
     */
    record Staged(DirectoryName place, UnixFile file, FileProperties properties, boolean disposable) {}

    private final Tree tree;
    private final HardLinks hardLinks;

    Publisher(Tree tree, HardLinks hardLinks) {
        this.tree = tree;
        this.hardLinks = hardLinks;
    }

    /** Returns what is at the place, which is what an upload may replace. */
    static @Nullable FileStat check(DirectoryName place, @Nullable Attributes replaces) throws IOException {
        FileStat present = place.statIfExists();
        if (replaces == null ? present != null : present == null || !place.holds(present, replaces)) {
            throw Tree.changed(place.path());
        }
        return present;
    }

    Attributes publish(Staged staged, DirectoryName target, @Nullable Attributes replaces, Runnable progressed)
            throws IOException {
        FileStat old = check(target, replaces);
        FileStat earlierSelf =
                old != null && old.isRegular() && !staged.properties().newFile() ? old : null;
        dress(staged, target, earlierSelf);
        staged.file().sync();
        FileStat written = staged.file().stat();
        if (old == null) {
            nameAnew(staged.place(), target);
        } else {
            List<ObjectPath> twins =
                    earlierSelf == null ? List.of() : hardLinks.twinsOf(target.path(), earlierSelf, progressed);
            check(target, replaces);
            // The twins go first, because nothing is sent again once the file's own name has the new content.
            hardLinks.relink(twins, old, staged.file(), progressed);
            replace(staged, target, old);
        }
        tree.sync(target);
        hardLinks.note(target.path(), staged.file().stat());
        return target.afterOwnChange(written);
    }

    /** Sets the mode last, so that it never applies to another owner or group than the final one. */
    private static void dress(Staged staged, DirectoryName target, @Nullable FileStat earlierSelf) throws IOException {
        FileProperties properties = staged.properties();
        Owner owner =
                earlierSelf == null ? properties.owner() : properties.owner().over(earlierSelf.owner());
        Permissions.setOwner(staged.file(), owner);
        if (earlierSelf != null) {
            try (UnixFile old = target.open(UnixFile.OpenFor.REFER)) {
                Permissions.copyExtendedAttributes(old, staged.file());
            }
        }
        staged.place().setTime(properties.mtimeNanos());
        int fallback = earlierSelf == null ? DEFAULT_MODE : earlierSelf.mode();
        int mode = properties.mode() == Attributes.NO_MODE ? fallback : properties.mode();
        Permissions.setMode(
                staged.file(), owner.safeMode(mode, staged.file().stat().owner()));
    }

    private static void nameAnew(DirectoryName staged, DirectoryName target) throws IOException {
        try {
            staged.renameToFreeName(target);
        } catch (ErrnoException e) {
            throw e.is(ErrnoException.EEXIST) ? Tree.changed(target.path()) : e;
        }
    }

    /**
     * An exchange shows which file was displaced, so a writer who came after the check gets their file back. A plain
     * rename would miss them.
     */
    private static void replace(Staged staged, DirectoryName target, FileStat old) throws IOException {
        if (!staged.disposable() || old.isDirectory() || !staged.place().tryExchange(target)) {
            staged.place().renameOver(target);
        } else if (staged.place().stat().hasSameContent(old)) {
            staged.place().unlink();
        } else {
            staged.place().renameOver(target);
            throw Tree.changed(target.path());
        }
    }
}
