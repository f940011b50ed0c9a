package org.larderfs.internal.write;

import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.block.DirtyBlocks;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.content.OriginRef;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.read.Caches;
import org.larderfs.internal.read.Descriptor;
import org.larderfs.internal.read.Reader;
import org.larderfs.internal.tracking.Batch;
import org.larderfs.internal.util.Failures;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.internal.volume.Volume;
import org.larderfs.model.Attributes;
import org.larderfs.model.DirectoryEntry;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.WriteMode;
import org.larderfs.stats.Status;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The tree as programs see it: the origin's, with local changes laid over it. A read-only mount has one too, so that it
 * shows and keeps what an earlier mount could not send.
 */
public final class Workspace implements AutoCloseable {
    private static final Logger log = LoggerFactory.getLogger(Workspace.class);
    private static final int PROBLEMS_SHOWN = 20;
    private static final int OPEN_TRIES_MAX = 100;

    final Context context;
    final Editor editor;
    final Uploader uploader;
    final BackgroundWriter writer;
    final Room room;

    private final Pressure pressure;
    private final WriteMode mode;
    private final Namespace namespace;

    public Workspace(Caches caches, Reader reader, WriteMode mode, Duration delay, Duration timeout) {
        DirtyBlocks dirty = caches.blocks().dirty();
        this.mode = mode;
        this.context = new Context(
                caches,
                reader,
                dirty,
                new Drafts(caches.catalog(), dirty),
                new Ledger(caches.tracking(), caches.catalog(), dirty),
                new LocalAttributes(caches.tracking()),
                new PathLocks(),
                new WriteCounters());
        this.editor = new Editor(dirty);
        Remnants remnants = new Remnants(context);
        PartSender parts = new PartSender(context);
        this.pressure = new Pressure(context);
        this.uploader = new Uploader(context, parts, new LateDeletion(context, remnants));
        this.writer = new BackgroundWriter(context, uploader, pressure, delay);
        this.room = new Room(context, writer, parts, pressure, timeout);
        this.namespace = new Namespace(this, remnants);
    }

    /** Takes up the drafts of earlier runs. Called before the catalog is swept, because they hold their bases. */
    public void restore() throws IOException {
        for (Draft draft : context.ledger().restore()) {
            if (draft.link == Draft.Link.NAMED && !draft.wanted) {
                Batch batch = new Batch();
                context.ledger().dropCommitted(draft, batch);
                draft.link = Draft.Link.DELETING;
                draft.expected = null;
                context.ledger().save(draft, batch);
            }
            if (draft.link == Draft.Link.DELETING && draft.expected == null && draft.attempt == null) {
                context.drafts().addUnnamed(draft);
            } else {
                context.drafts().add(draft);
            }
            writer.schedule(draft, 0);
        }
    }

    public void start() {
        if (mode != WriteMode.READ_ONLY) {
            writer.start();
        } else if (!context.drafts().all().isEmpty()) {
            log.warn(
                    "{} changed files are not at the origin yet; they are kept until a mount with --write sends them",
                    context.drafts().all().size());
        }
        if (mode == WriteMode.BACK && context.dirty().volumes().stream().noneMatch(Volume::isPersistent)) {
            log.warn("Every volume is in memory, so writes that wait for their upload would not survive a power cut");
        }
    }

    public Attributes stat(ObjectPath path) throws IOException {
        Draft draft = context.drafts().at(path);
        if (draft != null && draft.link == Draft.Link.DELETING) {
            throw new LarderException(Reason.NOT_FOUND, path + " does not exist");
        }
        Attributes local = draft == null ? null : draft.local;
        return local != null
                ? local
                : context.localAttributes().shown(path, context.inodes().stat(path));
    }

    /** Whether a path is a file with changes that the origin lacks. */
    public boolean isLocal(ObjectPath path) {
        Draft draft = context.drafts().at(path);
        return draft != null && (draft.local != null || draft.link == Draft.Link.DELETING);
    }

    public List<DirectoryEntry> list(ObjectPath directory) throws IOException {
        // Drafts first: an upload enters the listing before its draft goes, so no name can slip between the two.
        Map<String, Boolean> exists = new HashMap<>();
        for (Draft draft : context.drafts().in(directory)) {
            if (draft.link == Draft.Link.DELETING || draft.local != null) {
                exists.put(draft.path.name(), draft.link == Draft.Link.NAMED);
            }
        }
        List<DirectoryEntry> listed = context.inodes().list(directory).entries();
        if (exists.isEmpty()) {
            return listed;
        }
        Stream<DirectoryEntry> local =
                exists.keySet().stream().filter(exists::get).map(name -> new DirectoryEntry(name, Kind.FILE));
        return Stream.concat(listed.stream().filter(entry -> !exists.containsKey(entry.name())), local)
                .sorted(Comparator.comparing(DirectoryEntry::name))
                .toList();
    }

    public Descriptor open(ObjectPath path) throws IOException {
        if (mode == WriteMode.READ_ONLY
                && context.drafts().at(path) == null
                && !context.localAttributes().has(path)) {
            return context.reader().open(path);
        }
        return attach(path, false);
    }

    /** The changes that can be made, unless the mount is read-only. */
    public Namespace changes() throws LarderException {
        if (mode == WriteMode.READ_ONLY) {
            throw new LarderException(Reason.READ_ONLY, "the mount is read-only; give --write back or --write through");
        }
        return namespace;
    }

    Namespace namespace() {
        return namespace;
    }

    Handle attach(ObjectPath path, boolean forWriting) throws IOException {
        Drafts drafts = context.drafts();
        Draft known = drafts.at(path);
        if (known != null
                && known.spill != null
                && known.link == Draft.Link.NAMED
                && mode != WriteMode.READ_ONLY
                && !drafts.hasWriters(known)) {
            // Its start is in parts at the origin, and can be read only once they have been joined.
            writer.flush(known, false);
        }
        for (int tries = 0; tries < OPEN_TRIES_MAX; tries++) {
            Attributes seen = stat(path);
            if (seen.kind() != Kind.FILE) {
                throw seen.kind() == Kind.DIRECTORY
                        ? new LarderException(Reason.IS_A_DIRECTORY, path + " is a directory")
                        : new LarderException(Reason.INVALID, path + " is a symbolic link");
            }
            synchronized (drafts) {
                Draft draft = drafts.at(path);
                if (draft != null && isCurrent(draft) && drafts.attach(draft, forWriting)) {
                    return new Handle(this, draft, forWriting);
                }
            }
            Handle fresh = attachNew(path, forWriting);
            if (fresh != null) {
                return fresh;
            }
        }
        throw new LarderException(Reason.STALE, path + " keeps changing at the origin");
    }

    /** Null if the path has changed since it was looked at. */
    private @Nullable Handle attachNew(ObjectPath path, boolean forWriting) throws IOException {
        Attributes origin = context.inodes().lastKnown(path);
        if (origin == null || origin.kind() != Kind.FILE) {
            // The last answer was overtaken by a doubt, and so not stored.
            context.inodes().stat(path);
            return null;
        }
        CachedVersion base = context.catalog().open(path, origin);
        Attributes shown = context.localAttributes().shown(path, origin);
        Draft draft = new Draft(context.catalog().newId(), path, origin, base);
        draft.current.sizeBytes = origin.sizeBytes();
        draft.current.baseBytes = origin.sizeBytes();
        draft.current.mtimeNanos = shown.mtimeNanos();
        draft.current.mode = shown.mode();
        Drafts drafts = context.drafts();
        synchronized (drafts) {
            Draft rival = drafts.at(path);
            if ((rival == null || (rival.link == Draft.Link.NAMED && !isCurrent(rival)))
                    && origin.equals(context.inodes().lastKnown(path))) {
                drafts.add(draft);
                drafts.attach(draft, forWriting);
                return new Handle(this, draft, forWriting);
            }
        }
        base.close();
        return null;
    }

    boolean isCurrent(Draft draft) {
        synchronized (context.drafts()) {
            if (draft.link != Draft.Link.NAMED) {
                return false;
            }
            Attributes expected = draft.expected;
            Attributes known = draft.local == null ? context.inodes().lastKnown(draft.path) : null;
            if (draft.local != null || draft.relabelling) {
                return true;
            }
            // A version that has merely settled must not cut off a program that is about to write.
            return expected != null
                    && known != null
                    && (context.drafts().hasWriters(draft) ? known.matches(expected) : known.sameContent(expected));
        }
    }

    /** Runs an edit under the draft's write lock. A draft that it leaves unchanged stays clean. */
    boolean tryChange(Draft draft, RetryingOrigin.Attempt<Boolean> edit) throws IOException {
        boolean clean = draft.local == null;
        if (clean) {
            context.drafts().claim(draft);
        }
        try {
            return edit.run();
        } finally {
            if (clean && !draft.modified) {
                draft.local = null;
            }
        }
    }

    /** Our own upload, rename or change of times takes the base away at the origin before the draft hears of it. */
    <T> T acrossOwnChanges(Draft draft, RetryingOrigin.Attempt<T> use) throws IOException {
        while (true) {
            OriginRef before = draft.baseLabel();
            try {
                return use.run();
            } catch (LarderException e) {
                if (e.reason() != Reason.STALE) {
                    throw e;
                }
                writer.awaitTransfer(draft);
                context.pathLocks().run(List.of(draft.path), () -> {});
                if (Objects.equals(before, draft.baseLabel())) {
                    throw e;
                }
            }
        }
    }

    /** Makes a file's changes durable or, in write-through mode, sends them. */
    void commit(Draft draft, boolean sync) throws IOException {
        draft.edit(() -> {
            if (draft.link == Draft.Link.NAMED
                    && (draft.modified || draft.unsynced || (draft.committed != null && !draft.wanted))) {
                draft.wanted = true;
                draft.unsynced = true;
                context.ledger().commit(draft);
                draft.unsynced = false;
            }
        });
        if (draft.link != Draft.Link.NAMED || !draft.isUnsent()) {
            return;
        }
        if (mode == WriteMode.THROUGH) {
            ObjectPath path = draft.path;
            if (!writer.flush(draft, false)) {
                throw new LarderException(
                        Reason.STALE,
                        path + " was changed at the origin by someone else; ours is stored as " + draft.path);
            }
        } else if (sync && !writer.isHeld(draft)) {
            // A shell closes a copy of its descriptor before it writes, so a mere flush starts no upload.
            writer.schedule(draft);
        }
    }

    /** For a committed draft whose path the caller holds. */
    void sendSoon(Draft draft) throws IOException {
        if (mode == WriteMode.THROUGH) {
            writer.flush(draft, true);
        } else {
            writer.schedule(draft);
        }
    }

    void closed(Draft draft, boolean wasWriter) throws IOException {
        context.drafts().detach(draft, wasWriter);
        if (draft.link == Draft.Link.DELETING && !context.drafts().isOpen(draft)) {
            draft.edit(() -> context.drafts().freeData(draft));
            writer.schedule(draft, 0);
        } else if (wasWriter && draft.isUnsent() && !context.drafts().hasWriters(draft)) {
            if (draft.spill != null) {
                writer.schedule(draft, 0);
            } else {
                writer.schedule(draft);
            }
        }
        context.drafts().releaseIfIdle(draft);
    }

    /** Sends everything that has been closed or synced. */
    public Drain drain() {
        return new Drain(this, mode != WriteMode.READ_ONLY);
    }

    public Status.Writes status() {
        List<Status.Unsent> problems = new ArrayList<>();
        int unsent = 0;
        for (Draft draft : context.drafts().all()) {
            if (draft.isUnsent() || (draft.local != null && draft.link == Draft.Link.NAMED)) {
                unsent++;
                if (!draft.problem.isEmpty() && problems.size() < PROBLEMS_SHOWN) {
                    problems.add(new Status.Unsent(draft.path.toString(), draft.problem));
                }
            }
        }
        WriteCounters counters = context.counters();
        return new Status.Writes(
                mode.name().toLowerCase(Locale.ROOT).replace('_', '-'),
                pressure.dirtyBytes(),
                pressure.limitBytes(),
                unsent,
                writer.transfers(),
                counters.writtenBytes.sum(),
                counters.sentBytes.sum(),
                counters.uploads.sum(),
                counters.failures.sum(),
                counters.refusals.sum(),
                counters.conflicts.sum(),
                counters.recentConflicts(),
                problems);
    }

    public boolean isHealthy() {
        return mode == WriteMode.READ_ONLY || writer.isAlive();
    }

    /** Calls off the uploads while the origin is still open, so that they can take their temporary objects away. */
    public void stopUploads() {
        writer.close();
    }

    /** Commits files that are still open: their programs will not get the chance to close them. */
    @Override
    public void close() throws IOException {
        stopUploads();
        namespace.close();
        for (Draft draft : context.drafts().all()) {
            try {
                draft.edit(() -> {
                    if (draft.link == Draft.Link.NAMED && draft.modified) {
                        draft.wanted = true;
                        context.ledger().commit(draft);
                    }
                });
            } catch (IOException e) {
                log.error("The last writes to {} are lost: {}", draft.path, Failures.describe(e));
            }
        }
        context.ledger().unmarkIfEmpty();
    }
}
