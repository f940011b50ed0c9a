package org.larderfs.internal.origin;

import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.util.IoSupplier;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;

/**
 * A remote store. Implementations are thread-safe and make no request when constructed, so that a mount can start
 * offline.
 *
 * <p>Each call is one attempt, and gives up after {@link OriginSettings#timeout} without progress. Retries, backoff
 * and resuming belong to the caller, which repeats whatever fails as {@code UNREACHABLE}. Every failure is a {@link
 * LarderException}; {@code NOT_FOUND} means that the origin said so, never that it could not be asked.
 */
public interface Origin extends Closeable {
    /** The object's full URL without user or query. It names the object's journal and its shared entries. */
    String url(ObjectPath path) throws IOException;

    /** The cheapest request that gives the exact size and the version. Links are not followed. */
    Attributes stat(ObjectPath path) throws IOException;

    /**
     * Passes on each entry as it arrives, and returns only if the listing was complete. The caller skips names that
     * cannot be shown, merges duplicates (a directory wins) and limits the count by throwing from the sink.
     */
    void list(ObjectPath directory, ListingSink sink) throws IOException;

    /** Whether a name that a listing lacks is sure not to exist, dot files aside. A web page promises no such thing. */
    default boolean listsEveryName() {
        return false;
    }

    /** Whether {@link #listTree} is supported. */
    default boolean listsTrees() {
        return false;
    }

    /**
     * Lists a directory and all below it, in far fewer requests than one for each directory. Each directory gets the
     * entries that {@link #list} would give it. The caller ends a listing that is too long by throwing from the sink,
     * and keeps the directories that were complete by then, so each is reported as early as it can be.
     */
    default void listTree(ObjectPath directory, TreeSink sink) throws IOException {
        throw new LarderException(Reason.UNSUPPORTED, "this origin lists one directory at a time");
    }

    /** The account of the login that the next request would use. It is asked before each, and makes no request. */
    default Account account() {
        return Account.NONE;
    }

    /**
     * Called once, before the first request, for an origin whose client has to be given files.
     *
     * @param scratch makes an empty, private directory, which lasts at least as long as this origin
     */
    default void prepareFiles(IoSupplier<Path> scratch) throws LarderException {}

    /**
     * Starts to read a non-empty range that lies within the object.
     *
     * @throws LarderException {@code STALE} if the reply shows another version than {@code expected}
     */
    Body read(ObjectPath path, Attributes expected, Range range) throws IOException;

    /**
     * As {@link #read}, for a file that only grows: a longer version serves as well as {@code start}. This default has to
     * find that version first, and so loses against a file that grows with each request.
     */
    default Body readStart(ObjectPath path, Attributes start, Range range) throws IOException {
        Attributes version = start;
        for (int tries = 1; ; tries++) {
            try {
                return read(path, version, range);
            } catch (LarderException e) {
                if (e.reason() != Reason.STALE || tries == 4) {
                    throw e;
                }
                version = stat(path);
                if (version.kind() != Kind.FILE || version.sizeBytes() <= start.sizeBytes()) {
                    throw e;
                }
            }
        }
    }

    /** Starts to read all of a file that is not empty, and asks for its {@link Body#description} in the same request. */
    default Body readDescribed(ObjectPath path, Attributes expected) throws IOException {
        return read(path, expected, new Range(0, expected.sizeBytes()));
    }

    /** The most ranges that one {@link #readVector} takes at present; 1 if the origin has no such request. */
    default int vectorRangesMax() {
        return 1;
    }

    /**
     * Reads ascending, disjoint ranges in one round trip, each into the remaining space of its buffer. Positions of
     * the buffers are left undefined.
     *
     * @return whether the reply proved the version, as {@link Body#validated}
     * @throws LarderException {@code UNSUPPORTED} if the origin would not answer them all: ask for each alone
     */
    default boolean readVector(ObjectPath path, Attributes expected, List<Range> ranges, List<ByteBuffer> buffers)
            throws IOException {
        throw new LarderException(Reason.UNSUPPORTED, "this origin has no vector reads");
    }

    /** What the origin publishes about this version of a file; {@code STALE} if it has another by now. */
    default Description describe(ObjectPath path, Attributes expected) throws IOException {
        return Description.EMPTY;
    }

    /** Ends requests in flight where it can. */
    @Override
    void close();

    /** Receives the listings of a tree. The entries of different directories may come mixed. */
    interface TreeSink {
        /** Where the entries of a directory go. */
        ListingSink entriesOf(ObjectPath directory) throws IOException;

        /** Called once for each directory, also an empty one, when no more of its entries can come. */
        void complete(ObjectPath directory) throws IOException;
    }

    /** Receives a listing. */
    @FunctionalInterface
    interface ListingSink {
        /** {@code attributes} are given only if they are exactly what {@link #stat} would return. */
        void accept(String name, Kind kind, @Nullable Attributes attributes) throws IOException;
    }
}
