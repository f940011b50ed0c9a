package org.larderfs.internal.origin;

import java.io.IOException;
import java.io.InputStream;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;
import org.larderfs.model.UnixAttributes;

/**
 * An origin that takes changes. As with reads, each call is one attempt.
 *
 * <p>{@code replaces} is the condition of an upload: the version that the object must still have, or null if there
 * must be none. When it does not hold, the origin is left as it was and the call fails as {@code STALE}. Attributes
 * that are returned {@linkplain Attributes#matches match} the next stat, and are never provisional.
 */
public interface WritableOrigin extends Origin {
    @Override
    default boolean listsEveryName() {
        return true;
    }

    /** Stores a file whole or not at all, in bounded memory, and leaves no temporary object. */
    Attributes put(ObjectPath path, @Nullable Attributes replaces, Payload payload) throws IOException;

    /** Fails, without a request, for a path that the origin could never hold. */
    default void requireStorable(ObjectPath path) throws IOException {}

    /** The way to send a file before its end is known, if the origin has one. */
    default Optional<Parts> parts() {
        return Optional.empty();
    }

    /** Deletes a file or link. One that is already gone is no failure. */
    void delete(ObjectPath path) throws IOException;

    /** The parent exists. Fails as {@code EXISTS} if the name is taken. */
    void makeDirectory(ObjectPath path) throws IOException;

    /** Fails as {@code NOT_EMPTY} rather than delete anything inside, even what a listing does not show. */
    void removeDirectory(ObjectPath path) throws IOException;

    /**
     * Moves a file, link or directory, and never replaces anything but {@link Move#replaces}. The caller has recorded
     * its intent, and calls again after {@code UNREACHABLE}, {@code BAD_REPLY} or a crash, unless it finds the old name
     * gone and the new one taken. Any other failure means that the rename has not happened.
     *
     * @param progressed to be run at each sign of life from a move that takes long, or its caller times out
     * @return the attributes at the new name; those of the source if what is there cannot be shown to be the same bytes
     * @throws LarderException {@code STALE} if the source is another version, {@code EXISTS} if the new name holds
     *     another file than expected, {@code NOT_EMPTY} for a directory there with entries, and {@code UNSUPPORTED} if
     *     the origin cannot move this thing
     */
    Attributes rename(Move move, Runnable progressed) throws IOException;

    /** Whether a directory is renamed by copying its files, which may give them other versions. */
    default boolean copiesToRename() {
        return false;
    }

    /**
     * Whether the validators say that {@code now} is the file that was seen as {@code before}, under whatever name, and
     * that at most its name, links or permissions have changed. Makes no request.
     */
    default boolean isSameFile(Attributes before, Attributes now) {
        return now.matches(before);
    }

    default void makeSymlink(ObjectPath path, String target) throws IOException {
        throw new LarderException(Reason.UNSUPPORTED, "this origin has no symbolic links");
    }

    /** Makes a FIFO or a socket that only its owner can use. Fails as {@code EXISTS} if the name is taken. */
    default void makeSpecial(ObjectPath path, UnixAttributes.Special special) throws IOException {
        throw new LarderException(Reason.UNSUPPORTED, "this origin has no FIFOs or sockets");
    }

    default boolean hasHardLinks() {
        return false;
    }

    /**
     * Gives the file at {@code existing} a second name, and returns its attributes afterwards.
     *
     * @throws LarderException {@code STALE} if the file is not {@code current}, {@code EXISTS} if the name is taken
     */
    default Attributes makeHardLink(ObjectPath existing, Attributes current, ObjectPath path) throws IOException {
        throw new LarderException(Reason.UNSUPPORTED, "this origin has no hard links");
    }

    /** The other names that the file at a path has in this origin, as far as they can be found. */
    default List<ObjectPath> otherNames(ObjectPath path, Runnable progressed) throws IOException {
        return List.of();
    }

    /**
     * Sets as much of an owner as the login has the right to, and returns the attributes that show how much that was;
     * empty if the origin stores no owners.
     */
    default Optional<Attributes> setOwner(ObjectPath path, Attributes current, Owner owner) throws IOException {
        return Optional.empty();
    }

    /** Sets mtime and mode without an upload, and returns the new attributes; empty if the origin stores neither. */
    default Optional<Attributes> setTimeAndMode(ObjectPath path, Attributes current, long mtimeNanos, int mode)
            throws IOException {
        return Optional.empty();
    }

    /**
     * One rename.
     *
     * @param source what {@code from} holds
     * @param replaces the file or empty directory that {@code to} holds, or null if the name is free
     * @param resuming whether an earlier attempt may have got part of the way. An origin that moves in several steps
     *     then accepts its own copies at the new name, and does the rest.
     * @param copies hears of each file that gets another version because its directory is moved by copying
     */
    record Move(
            ObjectPath from,
            Attributes source,
            ObjectPath to,
            @Nullable Attributes replaces,
            boolean resuming,
            CopyListener copies) {
        public Move(
                ObjectPath from, Attributes source, ObjectPath to, @Nullable Attributes replaces, boolean resuming) {
            this(from, source, to, replaces, resuming, (path, before, now) -> {});
        }
    }

    /** Called on any thread. */
    @FunctionalInterface
    interface CopyListener {
        /** The bytes that were {@code before} at the old path are {@code now} at the new one. */
        void copied(ObjectPath oldPath, Attributes before, Attributes now);
    }

    /** The content of an upload. Streams may be opened in parallel, and again for a second attempt. */
    interface Payload {
        long sizeBytes();

        long mtimeNanos();

        int mode();

        /** The owner that was set through the mount. For what is not set, a changed file keeps the owner it had. */
        default Owner owner() {
            return Owner.NONE;
        }

        /**
         * Whether this is another file than the one that it replaces, as after a rename. It then takes over nothing
         * from that one: no owner, ACL or extended attributes, and none of its other names.
         */
        default boolean isNewFile() {
            return false;
        }

        /** The first offset from this one on that may hold anything but zeros; the size if there is none. */
        default long nextData(long offset) {
            return offset;
        }

        /** A failure of this stream must come out of the upload as it is, and leave the origin unchanged. */
        InputStream open(Range range) throws IOException;

        /** As {@link #open}, for bytes that are summed or compared and not sent, so they take no bandwidth. */
        default InputStream openToCheck(Range range) throws IOException {
            return open(range);
        }

        /** Reports a sign of life other than the reading of a stream: a part's answer, or a server's white space. */
        default void progressed() {}
    }

    /** Uploads in parts. Nothing shows at the origin before {@link #complete}. Handles and receipts outlive a restart. */
    interface Parts {
        /** The least length of a part. All parts of an upload but the last have one length, and the last is no longer. */
        long partBytesMin();

        /** The most parts that an upload may have. */
        default int partsMax() {
            return Integer.MAX_VALUE;
        }

        /** Whether an upload can be completed under another name in its directory than it was begun with. */
        default boolean canChangeName() {
            return false;
        }

        /** Returns the upload's handle. */
        String begin(ObjectPath path) throws IOException;

        /** Stores {@code range} of the payload durably as part {@code number}, from 1, and returns its receipt. */
        String send(ObjectPath path, String handle, int number, Payload payload, Range range) throws IOException;

        /** After {@code STALE} the parts are still there, to be completed under another condition or aborted. */
        Attributes complete(
                ObjectPath path,
                String handle,
                List<String> receipts,
                @Nullable Attributes replaces,
                Runnable progressed)
                throws IOException;

        void abort(ObjectPath path, String handle) throws IOException;
    }
}
