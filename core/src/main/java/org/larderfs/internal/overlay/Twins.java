package org.larderfs.internal.overlay;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.draft.Draft;
import org.larderfs.internal.draft.DraftIndex;
import org.larderfs.internal.draft.DraftState;
import org.larderfs.internal.metadata.InodeCache;
import org.larderfs.internal.util.Failures;
import org.larderfs.internal.util.IoAction;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.internal.writeback.OriginProbe;
import org.larderfs.model.Attributes;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Changes the names of files that have several. Such a file has one draft, which lives at one of the names and is found
 * from the others by the file's id. Two things follow. Before the draft's own name is deleted or replaced, the draft moves
 * to another. And any change of a name gives the file a new ctime, and so a new version, which the draft has to take.
 */
public final class Twins {
    private static final Logger log = LoggerFactory.getLogger(Twins.class);

    /** The draft of a file that is involved in a change, and the name that it moves to first, if it has to. */
    private record Involved(
            Draft draft, ObjectPath path, @Nullable ObjectPath heir) {}

    private final DraftIndex drafts;
    private final InodeCache inodes;
    private final RenameIntents locks;
    private final DraftQuiescer quiescer;
    private final BaseRecovery recovery;
    private final OriginAttributes originAttributes;
    private final OriginProbe origin;
    private final OriginChangeExecutor requests;

    public Twins(
            DraftIndex drafts,
            InodeCache inodes,
            RenameIntents locks,
            DraftQuiescer quiescer,
            BaseRecovery recovery,
            OriginAttributes originAttributes,
            OriginProbe origin,
            OriginChangeExecutor requests) {
        this.drafts = drafts;
        this.inodes = inodes;
        this.locks = locks;
        this.quiescer = quiescer;
        this.recovery = recovery;
        this.originAttributes = originAttributes;
        this.origin = origin;
        this.requests = requests;
    }

    /**
     * Runs a change under the locks of its paths, and of the other names that it concerns.
     *
     * @param lost the one of the paths whose file loses that name, if there is one
     */
    void withPaths(List<ObjectPath> paths, @Nullable ObjectPath lost, IoAction change) throws IOException {
        List<Involved> involved = new ArrayList<>();
        List<ObjectPath> locked = new ArrayList<>(paths);
        for (ObjectPath path : paths) {
            Draft draft = linkedDraftOf(path);
            if (draft != null) {
                ObjectPath home = draft.path();
                ObjectPath heir = home.equals(lost) && path.equals(lost) ? findHeir(draft, home) : null;
                involved.add(new Involved(draft, home, heir));
                locked.addAll(heir == null ? List.of(home) : List.of(home, heir));
            }
        }
        locks.withPaths(locked.stream().distinct().toList(), () -> {
            involved.removeIf(file -> !file.draft().path().equals(file.path()));
            for (Involved file : involved) {
                quiescer.settleUpload(file.draft());
                moveToHeir(file);
            }
            Attributes replaced = lost == null ? null : inodes.lastKnown(lost);
            change.run();
            if (lost != null && replaced != null && replaced.unix().isLinked()) {
                sendReplacement(drafts.at(lost));
            }
            involved.forEach(file -> catchUp(file.draft()));
        });
    }

    /** The draft of the file at a path, wherever it lives, if the file has several names. */
    private @Nullable Draft linkedDraftOf(ObjectPath path) {
        Draft own = drafts.at(path);
        Attributes known = own != null ? own.originVersion() : inodes.lastKnown(path);
        return known != null && known.unix().isLinked() ? drafts.ofFile(known) : null;
    }

    /** Null if the other names lie outside the origin. */
    private @Nullable ObjectPath findHeir(Draft draft, ObjectPath home) throws IOException {
        List<ObjectPath> others = requests.call(progress -> origin.writable().otherNames(home, progress::advance));
        return others.stream()
                .filter(name -> drafts.at(name) == null && draft.state().isNamed())
                .findFirst()
                .orElse(null);
    }

    private void moveToHeir(Involved file) throws IOException {
        ObjectPath heir = file.heir();
        Attributes version = file.draft().originVersion();
        if (heir != null && version != null && file.draft().state().isNamed() && drafts.at(heir) == null) {
            // The origin is about to lose the name under which a crash would bring the draft back.
            originAttributes.follow(file.path(), version, heir, version);
            file.draft().settleRecord();
        }
    }

    /** Until a new file that was renamed over one of the names is sent, the origin still counts that name as a link. */
    private void sendReplacement(@Nullable Draft draft) {
        try {
            if (draft != null && draft.state() == DraftState.UNSENT && requests.isOriginReachable()) {
                quiescer.send(draft);
            }
        } catch (IOException e) {
            log.debug("A file is left to the background writer: {}", Failures.describe(e));
        }
    }

    /** If this fails, the next upload or open makes up for it. */
    private void catchUp(Draft draft) {
        try {
            if (draft.state().isNamed()) {
                Optional<Attributes> present =
                        requests.call(progress -> Optional.ofNullable(origin.stat(draft.path())));
                Attributes before = Objects.requireNonNull(draft.originVersion());
                recovery.catchUp(draft, present.orElse(null));
                originAttributes.carryOver(draft, before);
            }
        } catch (IOException e) {
            log.debug("{} keeps its earlier version for now: {}", draft.path(), Failures.describe(e));
        }
    }
}
