package org.larderfs.internal.origin.file;

import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.Body;
import org.larderfs.internal.origin.Owner;
import org.larderfs.internal.origin.TemporaryNames;
import org.larderfs.internal.origin.WritableOrigin;
import org.larderfs.internal.origin.file.UnixFile.OpenFor;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.util.Names;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;
import org.larderfs.model.UnixAttributes.Special;

/** A directory as an origin. Links, FIFOs and sockets are shown, and never followed or opened. Devices are not shown. */
public final class DirectoryOrigin implements WritableOrigin {
    private final String rootUrl;
    private final Path root;
    private final Clock clock;
    private final Tree tree;
    private final HardLinks hardLinks;
    private final DirectoryUploads uploads;
    private final Mover mover;

    /** A change to the name at a place. */
    @FunctionalInterface
    private interface NameChange {
        void apply(DirectoryName place) throws IOException;
    }

    /** A change to the attributes of the file at a place. It returns the latest status that is known to be of the same bytes. */
    @FunctionalInterface
    private interface InodeChange {
        FileStat apply(DirectoryName place, UnixFile file, FileStat before) throws IOException;
    }

    /** {@code root} is absolute. */
    public DirectoryOrigin(Path root, Clock clock) {
        this.root = root;
        String text = Names.percentEncode(RawPaths.toText(root));
        rootUrl = "file://" + (text.endsWith("/") ? text : text + "/");
        this.clock = clock;
        tree = new Tree(RawPaths.toText(root), clock);
        hardLinks = new HardLinks(tree, clock);
        uploads = new DirectoryUploads(tree, new Publisher(tree, hardLinks));
        mover = new Mover(tree, hardLinks, uploads);
    }

    @Override
    public String url(ObjectPath path) {
        return rootUrl + Names.percentEncode(path.text());
    }

    /** Names the directory that is at the root now, in a way that outlasts a reboot. */
    public String rootIdentity() throws IOException {
        return tree.rootIdentity().text();
    }

    public Path root() {
        return root;
    }

    /** Whether two results of {@link #rootIdentity} name one directory. They need not be equal for that. */
    public boolean isSameRoot(String one, String other) {
        return RootIdentity.parse(one).matches(RootIdentity.parse(other));
    }

    /** From now on, every call fails as {@code UNREACHABLE} while another directory than this one is at the root. */
    public void bindTo(String rootIdentity) {
        tree.bindTo(RootIdentity.parse(rootIdentity));
    }

    @Override
    public Attributes stat(ObjectPath path) throws IOException {
        Attributes found = statOnce(path);
        if (isUnsettledLink(found)) {
            clock.sleep(FileStat.TICK_NANOS);
            return statOnce(path);
        }
        return found;
    }

    /** The names of one file should not differ in whether its version is provisional, or they count as two files. */
    private static boolean isUnsettledLink(Attributes found) {
        return found.unix().isLinked() && found.version().provisional();
    }

    private Attributes statOnce(ObjectPath path) throws IOException {
        return tree.at(path, place -> {
            if (!path.parent().isRoot()) {
                tree.noteFileSystem(path.parent(), place.directory(), place.rootDevice());
            }
            return look(place);
        });
    }

    private Attributes look(DirectoryName place) throws ErrnoException {
        FileStat stat = place.stat();
        hardLinks.note(place.path(), stat);
        return place.attributes(stat);
    }

    @Override
    public void list(ObjectPath path, ListingSink sink) throws IOException {
        tree.at(path, place -> {
            try (UnixFile directory = place.open(OpenFor.ENTER)) {
                tree.noteFileSystem(path, directory, place.rootDevice());
                directory.list((name, inode, mayBeDirectory) -> {
                    if (!Names.isShowable(name)) {
                        // The caller says why it leaves this name out.
                        sink.accept(name, Kind.FILE, null);
                    } else if (!TemporaryNames.isTemporary(name)) {
                        offer(place.inside(directory, name), sink);
                    }
                });
            }
            return place;
        });
    }

    /** Skips what is not shown, or has gone while the directory was read. */
    private void offer(DirectoryName entry, ListingSink sink) throws IOException {
        Attributes attributes;
        try {
            attributes = look(entry);
        } catch (ErrnoException e) {
            if (!e.is(ErrnoException.ENOENT)) {
                throw e;
            }
            return;
        }
        sink.accept(entry.path().name(), attributes.kind(), isUnsettledLink(attributes) ? null : attributes);
    }

    @Override
    public Body read(ObjectPath path, Attributes expected, Range range) throws IOException {
        return tree.at(path, place -> new FileBody(tree, place, expected, range, false));
    }

    @Override
    public Body readStart(ObjectPath path, Attributes start, Range range) throws IOException {
        return tree.at(path, place -> new FileBody(tree, place, start, range, true));
    }

    @Override
    public Attributes put(ObjectPath path, @Nullable Attributes replaces, Payload payload) throws IOException {
        return uploads.put(path, replaces, payload);
    }

    @Override
    public void requireStorable(ObjectPath path) throws IOException {
        tree.typeOf(path.parent()).requireStorable(path);
    }

    @Override
    public Optional<Parts> parts() {
        return Optional.of(uploads);
    }

    @Override
    public void delete(ObjectPath path) throws IOException {
        try {
            change(path, DirectoryName::unlink);
        } catch (LarderException e) {
            if (e.reason() != Reason.NOT_FOUND) {
                throw e;
            }
        }
    }

    @Override
    public void makeDirectory(ObjectPath path) throws IOException {
        change(path, DirectoryName::makeDirectory);
    }

    @Override
    public void removeDirectory(ObjectPath path) throws IOException {
        change(path, place -> {
            uploads.sweep(path);
            place.removeDirectory();
        });
    }

    @Override
    public Attributes rename(Move move, Runnable progressed) throws IOException {
        requireBelowRoot(move.from());
        requireBelowRoot(move.to());
        return mover.rename(move);
    }

    @Override
    public boolean isSameFile(Attributes before, Attributes now) {
        return FileStat.isSameFile(before, now);
    }

    @Override
    public void makeSymlink(ObjectPath path, String target) throws IOException {
        if (target.isEmpty() || target.indexOf(0) >= 0) {
            throw new LarderException(Reason.INVALID, "the link " + path + " needs a target");
        }
        changeIfSupported(path, "symbolic links", place -> place.makeSymlink(target));
    }

    @Override
    public void makeSpecial(ObjectPath path, Special special) throws IOException {
        int type =
                switch (special) {
                    case FIFO -> FileStat.S_IFIFO;
                    case SOCKET -> FileStat.S_IFSOCK;
                    case NONE -> throw new IllegalArgumentException("not a special file");
                };
        changeIfSupported(path, "FIFOs or sockets", place -> place.makeNode(type | 0600));
    }

    @Override
    public boolean hasHardLinks() {
        return true;
    }

    @Override
    public Attributes makeHardLink(ObjectPath existing, Attributes current, ObjectPath path) throws IOException {
        return tree.at(existing, place -> {
            try (UnixFile file = place.open(OpenFor.REFER)) {
                FileStat before = statUnchanged(place, file, current);
                if ((before.mode() & (FileStat.S_ISUID | FileStat.S_ISGID)) != 0) {
                    // The mount hides these bits, and the new name would outlive the replacement of a flawed program.
                    throw new LarderException(Reason.UNSUPPORTED, existing + " is setuid or setgid at the origin");
                }
                changeIfSupported(path, "hard links", name -> name.linkTo(file));
                FileStat linked = file.stat();
                hardLinks.note(existing, linked);
                hardLinks.note(path, linked);
                return place.afterOwnChange(before);
            }
        });
    }

    @Override
    public List<ObjectPath> otherNames(ObjectPath path, Runnable progressed) throws IOException {
        return hardLinks.twinsOf(path, tree.at(path, DirectoryName::stat), progressed);
    }

    @Override
    public Optional<Attributes> setOwner(ObjectPath path, Attributes current, Owner owner) throws IOException {
        return changeAttributes(path, current, (place, file, before) -> {
            Permissions.setOwner(file, owner);
            return before;
        });
    }

    @Override
    public Optional<Attributes> setTimeAndMode(ObjectPath path, Attributes current, long mtimeNanos, int mode)
            throws IOException {
        return changeAttributes(path, current, (place, file, before) -> {
            if (mode != Attributes.NO_MODE) {
                Permissions.setMode(file, mode);
            }
            if (mtimeNanos == before.mtimeNanos()) {
                return before;
            }
            place.setTime(mtimeNanos);
            FileStat now = file.stat();
            boolean ours = now.sizeBytes() == before.sizeBytes() && now.hasRoundedTime(mtimeNanos);
            return ours ? now : before;
        });
    }

    private Optional<Attributes> changeAttributes(ObjectPath path, Attributes current, InodeChange change)
            throws IOException {
        return tree.at(path, place -> {
            try (UnixFile file = place.open(OpenFor.REFER)) {
                return Optional.of(
                        place.afterOwnChange(change.apply(place, file, statUnchanged(place, file, current))));
            }
        });
    }

    /** A call into a file system cannot be ended from outside, and none is held open between calls. */
    @Override
    public void close() {}

    private void change(ObjectPath path, NameChange change) throws LarderException {
        requireBelowRoot(path);
        tree.at(path, place -> {
            change.apply(place);
            tree.sync(place);
            return place;
        });
    }

    private void changeIfSupported(ObjectPath path, String things, NameChange change) throws LarderException {
        change(path, place -> {
            try {
                change.apply(place);
            } catch (ErrnoException e) {
                throw e.isRefusal()
                        ? new LarderException(
                                Reason.UNSUPPORTED, path + ": the origin takes no " + things + " there", e)
                        : e;
            }
        });
    }

    private static void requireBelowRoot(ObjectPath path) throws LarderException {
        if (path.isRoot()) {
            throw new LarderException(Reason.INVALID, "the origin's root cannot be replaced or removed");
        }
    }

    private static FileStat statUnchanged(DirectoryName place, UnixFile file, Attributes expected) throws IOException {
        FileStat stat = file.stat();
        if (!place.holds(stat, expected)) {
            throw Tree.changed(place.path());
        }
        return stat;
    }
}
