package org.larderfs.internal.draft;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/**
 * A draft's state, its path, what it knows of the origin, and who has it open. The monitor is taken after the draft's
 * lock and is never held for long, so that a stat or an open need not wait for a write. Volatile fields may be read
 * without either.
 */
final class DraftLifecycle {
    /** Keeps the index of drafts in step. It is called under the monitor, and takes no lock. */
    @FunctionalInterface
    interface Observer {
        /** The state, the path or the version has changed; {@code before} is the path that the draft had. */
        void changed(ObjectPath before);
    }

    private final Observer observer;
    private volatile DraftState state;
    private volatile ObjectPath path;
    private volatile @Nullable Attributes originVersion;
    private volatile @Nullable Fingerprint unconfirmedUpload;
    private volatile @Nullable Attributes localAttributes;
    private volatile boolean deletionIntended;

    @GuardedBy("this")
    private int conflicts;

    @GuardedBy("this")
    private int descriptors;

    @GuardedBy("this")
    private int writers;

    @GuardedBy("this")
    private int ownChanges;

    DraftLifecycle(ObjectPath path, DraftState state, Observer observer) {
        this.path = path;
        this.state = state;
        this.observer = observer;
    }

    DraftState state() {
        return state;
    }

    /** The one place where the state changes. */
    synchronized void become(DraftState next) {
        if (next != state) {
            if (!state.mayBecome(next)) {
                throw new IllegalStateException(path + " cannot go from " + state + " to " + next);
            }
            state = next;
            localAttributes = next == DraftState.CLEAN ? null : localAttributes;
            observer.changed(path);
        }
    }

    /** Comes before a write: from here on no newer version can supersede the draft. Returns whether it was clean. */
    synchronized boolean claim(Supplier<Attributes> present) throws LarderException {
        if (state == DraftState.SUPERSEDED) {
            throw new LarderException(Reason.STALE, path + " was replaced at the origin; open it again");
        }
        boolean clean = state == DraftState.CLEAN;
        if (clean) {
            localAttributes = present.get();
            become(DraftState.MODIFIED);
        }
        return clean;
    }

    /** Returns false if the draft had lost its name already. */
    synchronized boolean loseName(DraftState next) {
        boolean named = state.isNamed();
        if (named) {
            become(next);
        }
        return named;
    }

    synchronized boolean revalidate(Function<ObjectPath, @Nullable Attributes> lastKnown) {
        if (state == DraftState.CLEAN && ownChanges == 0) {
            Attributes known = lastKnown.apply(path);
            Attributes ours = originVersion;
            // Readers fetch a provisional version anew once it is final. That is no reason to cut off a program that
            // has opened the file in order to write.
            if (known == null || ours == null || !(writers > 0 ? known.matches(ours) : known.sameContent(ours))) {
                supersede();
            }
        }
        return state.isNamed();
    }

    synchronized void supersede() {
        if (state == DraftState.CLEAN) {
            become(DraftState.SUPERSEDED);
        }
    }

    /** Releases a draft that nobody needs. Returns whether no program can read it again, released or not. */
    synchronized boolean releaseIfUnused() {
        if (descriptors == 0 && state.mayBecome(DraftState.RELEASED)) {
            become(DraftState.RELEASED);
        }
        return descriptors == 0 && !state.isNamed();
    }

    ObjectPath path() {
        return path;
    }

    synchronized void moveTo(ObjectPath to) {
        ObjectPath before = path;
        path = to;
        observer.changed(before);
    }

    synchronized int conflicts() {
        return conflicts;
    }

    synchronized void countConflict() {
        conflicts++;
    }

    @Nullable
    Attributes originVersion() {
        return originVersion;
    }

    synchronized void setOriginVersion(@Nullable Attributes version) {
        originVersion = version;
        observer.changed(path);
    }

    @Nullable
    Fingerprint unconfirmedUpload() {
        return unconfirmedUpload;
    }

    void setUnconfirmedUpload(@Nullable Fingerprint upload) {
        unconfirmedUpload = upload;
    }

    @Nullable
    Attributes localAttributes() {
        return localAttributes;
    }

    boolean isDeletionIntended() {
        return deletionIntended;
    }

    void setDeletionIntended(boolean intended) {
        deletionIntended = intended;
    }

    void show(Attributes attributes) {
        localAttributes = attributes;
    }

    synchronized boolean attach(boolean writer) {
        if (state.isNamed()) {
            attachBeside(writer);
        }
        return state.isNamed();
    }

    synchronized void attachBeside(boolean writer) {
        descriptors++;
        writers += writer ? 1 : 0;
    }

    synchronized void detach(boolean writer) {
        descriptors--;
        writers -= writer ? 1 : 0;
    }

    synchronized boolean isOpen() {
        return descriptors > 0;
    }

    synchronized boolean hasWriters() {
        return writers > 0;
    }

    synchronized void countOwnChanges(int more) {
        ownChanges += more;
    }
}
