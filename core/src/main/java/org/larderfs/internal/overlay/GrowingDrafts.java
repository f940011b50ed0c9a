package org.larderfs.internal.overlay;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import java.io.IOException;
import java.time.Duration;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.content.Catalog;
import org.larderfs.internal.draft.Draft;
import org.larderfs.internal.draft.DraftIndex;
import org.larderfs.internal.draft.DraftState;
import org.larderfs.internal.metadata.InodeCache;
import org.larderfs.internal.origin.AppendOnly;
import org.larderfs.internal.read.Growth;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.util.Failures;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.internal.writeback.OriginProbe;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Lets the descriptors of an {@link AppendOnly} file follow it. They share a clean draft, which moves from base to base. */
public final class GrowingDrafts {
    private static final Logger log = LoggerFactory.getLogger(GrowingDrafts.class);

    private final AppendOnly declared;
    private final Growth growth;
    private final Catalog catalog;
    private final LocalAttributes localAttributes;
    private final InodeCache inodes;
    private final Set<Draft> moving = ConcurrentHashMap.newKeySet();

    /** The ids of the drafts that {@link #beforeUse} has looked at within the last second. */
    private final Cache<Long, Boolean> checked;

    public GrowingDrafts(
            AppendOnly declared,
            Growth growth,
            Catalog catalog,
            LocalAttributes localAttributes,
            InodeCache inodes,
            Clock clock) {
        this.inodes = inodes;
        this.checked = Caffeine.newBuilder()
                .executor(Runnable::run)
                .ticker(clock::nanos)
                .maximumSize(DraftIndex.COUNT_MAX)
                .expireAfterWrite(Duration.ofNanos(AppendOnly.BELIEVED_NANOS))
                .build();
        this.declared = declared;
        this.growth = growth;
        this.catalog = catalog;
        this.localAttributes = localAttributes;
    }

    boolean covers(ObjectPath path) {
        return declared.covers(path);
    }

    /** Whether {@code present} is a later version than the draft's, to which it may be able to move. Asks nobody. */
    boolean mayFollow(Draft draft, @Nullable Attributes present) {
        Attributes known = draft.originVersion();
        return known != null
                && present != null
                && !present.sameContent(known)
                && draft.state() == DraftState.CLEAN
                && growth.mayContinue(draft.path(), known, present);
    }

    /**
     * Moves the draft on if the present version continues its own, and supersedes it if that is another file.
     *
     * @return what programs should see at the path, which is the draft's version for as long as neither is known
     */
    Attributes follow(Draft draft, Attributes present) {
        if (!mayFollow(draft, present)) {
            return present;
        }
        if (moving.add(draft)) {
            try {
                move(draft, present);
            } catch (IOException e) {
                log.debug("{} keeps its earlier size for now: {}", draft.path(), Failures.describe(e));
            } finally {
                moving.remove(draft);
            }
        }
        Attributes reached = draft.originVersion();
        return reached != null && draft.state() == DraftState.CLEAN ? reached : present;
    }

    private void move(Draft draft, Attributes present) throws IOException {
        CachedVersion base = draft.base();
        try (CachedVersion earlier = base == null ? null : catalog.reopen(base.id())) {
            if (earlier == null || !mayFollow(draft, present)) {
                return;
            }
            if (growth.continues(earlier, present)) {
                ObjectPath path = draft.path();
                draft.grow(earlier, catalog.open(path, present), localAttributes.chosen(path, present));
            } else {
                cutOff(draft, earlier, present);
            }
        }
    }

    /**
     * A read takes any longer file for the draft's own, also one that has replaced it. So once a second it is made sure
     * that there has been no rotation. The draft stays on its base, whose reads may be running ahead.
     */
    void beforeUse(Draft draft) {
        if (!covers(draft.path()) || checked.asMap().putIfAbsent(draft.id(), true) != null) {
            return;
        }
        CachedVersion base = draft.base();
        try (CachedVersion earlier = base == null ? null : catalog.reopen(base.id())) {
            if (earlier == null || !(draft.state() == DraftState.CLEAN || draft.state() == DraftState.SUPERSEDED)) {
                return;
            }
            Attributes present = statIfExists(draft.path());
            if (present == null
                    || (!present.matches(earlier.originRef().attributes())
                            && (draft.state() == DraftState.SUPERSEDED || !growth.continues(earlier, present)))) {
                cutOff(draft, earlier, present);
            }
        } catch (IOException e) {
            log.debug("{} is taken to be the same file for now: {}", draft.path(), Failures.describe(e));
        }
    }

    private @Nullable Attributes statIfExists(ObjectPath path) throws IOException {
        try {
            return inodes.stat(path);
        } catch (LarderException e) {
            if (!OriginProbe.meansAbsent(e)) {
                throw e;
            }
            return null;
        }
    }

    /** No longer file stands in for this version from now on. If one may have done so already, its data goes. */
    private void cutOff(Draft draft, CachedVersion version, @Nullable Attributes present) {
        Attributes known = version.originRef().attributes();
        if (draft.base() != version) {
            // One of our own uploads has come between.
            return;
        }
        draft.supersede();
        catalog.disown(draft.path(), known);
        if (present != null
                && present.sizeBytes() > known.sizeBytes()
                && !known.version().tag().startsWith(AppendOnly.SUPERSEDED)) {
            catalog.drop(version.id());
        }
    }
}
