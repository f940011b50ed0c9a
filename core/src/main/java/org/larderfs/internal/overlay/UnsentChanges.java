package org.larderfs.internal.overlay;

import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.function.Function;
import java.util.stream.Stream;
import org.larderfs.internal.draft.BaseFiles;
import org.larderfs.internal.draft.Draft;
import org.larderfs.internal.draft.DraftIndex;
import org.larderfs.internal.draft.DraftState;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.task.Waits;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.internal.writeback.BackgroundWriter;
import org.larderfs.internal.writeback.PathLocks;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The way out for changes that cannot be sent: to see them, to save them elsewhere, and to give them up. */
public final class UnsentChanges {
    private static final Logger log = LoggerFactory.getLogger(UnsentChanges.class);

    /** The kernel tells of a file's last close only after that call has returned. */
    private static final Duration LAST_CLOSE_WAIT = Duration.ofSeconds(1);

    private final DraftIndex drafts;
    private final BackgroundWriter writer;
    private final RenameIntents renames;
    private final PathLocks locks;
    private final Function<Draft, Salvage> salvage;
    private final NameBookkeeping bookkeeping;
    private final Clock clock;

    public UnsentChanges(
            DraftIndex drafts,
            BackgroundWriter writer,
            RenameIntents renames,
            PathLocks locks,
            BaseFiles bases,
            BaseRecovery recovery,
            NameBookkeeping bookkeeping,
            Clock clock) {
        this.drafts = drafts;
        this.writer = writer;
        this.renames = renames;
        this.locks = locks;
        this.salvage = draft -> new Salvage(draft, bases, recovery);
        this.bookkeeping = bookkeeping;
        this.clock = clock;
    }

    /** The changes at and below a path, in the order of their paths. */
    public List<UnsentChange> list(ObjectPath tree) {
        Stream<UnsentChange> files = drafts.within(tree).stream().flatMap(draft -> describe(draft).stream());
        Stream<UnsentChange> moves = renames.unsettledWithin(tree).stream().map(UnsentChanges::describe);
        return Stream.concat(files, moves)
                .sorted(Comparator.comparing(UnsentChange::path))
                .toList();
    }

    private Optional<UnsentChange> describe(Draft draft) {
        DraftState state = draft.state();
        Attributes local = draft.localAttributes();
        String path = draft.path().text();
        if (state.hasChanges() && local != null) {
            String change =
                    draft.originVersion() == null && draft.base() == null ? UnsentChange.NEW : UnsentChange.CHANGED;
            return Optional.of(new UnsentChange(
                    path,
                    change,
                    local.sizeBytes(),
                    local.mtimeNanos(),
                    local.mode(),
                    draft.hasWriters(),
                    writer.problemOf(draft)));
        }
        String change = state == DraftState.DELETING ? "deleted" : "parts";
        return state.owesOrigin()
                ? Optional.of(withoutContent(path, change, writer.problemOf(draft)))
                : Optional.empty();
    }

    private static UnsentChange describe(RenameIntent intent) {
        return withoutContent(
                intent.wanted().text(), "renamed", "the origin has not finished its move from " + intent.from());
    }

    private static UnsentChange withoutContent(String path, String change, String problem) {
        return new UnsentChange(path, change, 0, 0, Attributes.NO_MODE, false, problem);
    }

    /**
     * Passes on the bytes of a file with changes, from start to end, as far as they can be had.
     *
     * @return the ranges that could not: unchanged bytes that neither the cache nor the origin has, damaged ones, and
     *     the start of a file that has gone out in parts
     */
    public List<Range> export(ObjectPath path, Salvage.ByteSink sink) throws IOException {
        Draft draft = drafts.at(path);
        if (draft == null || !draft.state().hasChanges() || !draft.attach(false)) {
            throw new LarderException(Reason.NOT_FOUND, path + " has no unsent changes any more");
        }
        try {
            return salvage.apply(draft).run(sink);
        } finally {
            draft.detach(false);
            if (!draft.state().isNamed()) {
                writer.scheduleNow(draft);
            }
            draft.releaseIfIdle();
        }
    }

    /** Gives up the changes at and below a path, and returns them. The origin keeps whatever it has. */
    public List<UnsentChange> discard(ObjectPath tree) throws IOException {
        Waits.until(
                clock, LAST_CLOSE_WAIT, () -> drafts.within(tree).stream().noneMatch(UnsentChanges::isBeingWritten));
        List<UnsentChange> discarded = new ArrayList<>();
        locks.lock(List.of(tree));
        try {
            List<Draft> within = drafts.within(tree);
            for (Draft draft : within) {
                if (isBeingWritten(draft)) {
                    throw new LarderException(
                            Reason.IN_USE,
                            draft.path() + " is open for writing, so nothing was discarded; end its program first");
                }
            }
            for (Draft draft : within) {
                writer.quiesce(draft);
                Optional<UnsentChange> change = describe(draft);
                if (change.isPresent()) {
                    discard(draft);
                    discarded.add(change.get());
                }
            }
        } finally {
            locks.unlock(List.of(tree));
        }
        for (RenameIntent intent : renames.unsettledWithin(tree)) {
            if (renames.abandon(intent)) {
                discarded.add(describe(intent));
            }
        }
        return discarded;
    }

    private static boolean isBeingWritten(Draft draft) {
        return draft.state().hasChanges() && draft.hasWriters();
    }

    private void discard(Draft draft) throws IOException {
        switch (draft.state()) {
            case DELETING -> draft.uploads().deletionEnded();
            case ABORTING -> draft.uploads().partsAborted();
            default -> draft.unlink(false);
        }
        log.info("The unsent changes to {} are discarded", draft.path());
        bookkeeping.discarded(draft.path());
        writer.scheduleNow(draft);
        draft.releaseIfIdle();
    }
}
