package org.larderfs.internal.origin.s3;

import java.io.IOException;
import java.util.EnumSet;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Makes one kind of request depend on what its key holds, in whatever way the store understands. Stores differ by kind:
 * many take conditions on an upload, but not on a copy. A store that ignores conditions does not say so, and therefore
 * each request is preceded by a look at the key, which leaves a gap of one request.
 */
final class Conditions {
    private static final Logger LOG = LoggerFactory.getLogger(Conditions.class);

    private enum Dialect {
        QUOTED,
        /** Ceph 16 compares the header with its ETag without taking the quotes off. */
        BARE,
        /** The store does not take this condition. */
        NONE
    }

    private final S3Connection connection;
    private final S3Objects objects;
    private final String kind;
    private final boolean mayBeMisread;
    private volatile Dialect forNew = Dialect.QUOTED;
    private volatile Dialect forExisting = Dialect.QUOTED;

    private Conditions(S3Connection connection, S3Objects objects, String kind, boolean mayBeMisread) {
        this.connection = connection;
        this.objects = objects;
        this.kind = kind;
        this.mayBeMisread = mayBeMisread;
    }

    static Conditions ofUploads(S3Connection connection, S3Objects objects, String kind) {
        return new Conditions(connection, objects, kind, false);
    }

    /**
     * For copies and deletions, whose conditions came late to S3. An older store may take them for something else, such
     * as a condition on a copy's source. One that it refuses although it holds is therefore left out.
     */
    static Conditions ofOthers(S3Connection connection, S3Objects objects, String kind) {
        return new Conditions(connection, objects, kind, true);
    }

    /** Fails as {@code STALE} unless the key holds {@code expected} or, for null, nothing. */
    void check(String key, @Nullable Attributes expected) throws IOException {
        if (!objects.holds(key, expected)) {
            throw objects.changed(key);
        }
    }

    <T> T checkAndSend(String key, @Nullable Attributes expected, Conditional<T> request) throws IOException {
        check(key, expected);
        return send(key, expected, request);
    }

    /** For a caller that has just looked at the key itself. */
    <T> T send(String key, @Nullable Attributes expected, Conditional<T> request) throws IOException {
        Set<Dialect> tried = EnumSet.noneOf(Dialect.class);
        Dialect dialect = expected == null ? forNew : forExisting;
        while (tried.add(dialect)) {
            try {
                T reply = request.send(headers(dialect, expected));
                if (tried.size() > 1) {
                    learn(dialect, expected == null);
                }
                return reply;
            } catch (LarderException e) {
                int status = S3Refusal.statusOf(e);
                boolean unsupported = status != 0 && e.reason() == Reason.UNSUPPORTED;
                if (unsupported || status == 412 || status == 404) {
                    check(key, expected);
                }
                if (dialect == Dialect.NONE || !(unsupported || status == 412)) {
                    throw e;
                }
                Dialect other = dialect == Dialect.QUOTED ? Dialect.BARE : Dialect.QUOTED;
                if (!unsupported && expected != null && !tried.contains(other)) {
                    dialect = other;
                } else if (unsupported || mayBeMisread) {
                    dialect = Dialect.NONE;
                }
            }
        }
        throw connection.failure(Reason.BAD_REPLY, key, "the store refuses the upload's condition although it holds");
    }

    /** Sends once, in the dialect that has been learned so far. Returns false if the store refuses the condition. */
    boolean sendUnchecked(@Nullable Attributes expected, Conditional<?> request) throws IOException {
        try {
            request.send(headers(expected == null ? forNew : forExisting, expected));
            return true;
        } catch (LarderException e) {
            if (S3Refusal.statusOf(e) != 412) {
                throw e;
            }
            return false;
        }
    }

    private synchronized void learn(Dialect dialect, boolean keyWasFree) {
        if (dialect == Dialect.NONE && forNew != Dialect.NONE && forExisting != Dialect.NONE) {
            LOG.warn(
                    "{} has no conditional {}: a change by someone else during one can be lost",
                    connection.location().display(""),
                    kind);
        }
        if (keyWasFree) {
            forNew = dialect;
        } else {
            forExisting = dialect;
        }
    }

    private static Map<String, String> headers(Dialect dialect, @Nullable Attributes expected) {
        if (dialect == Dialect.NONE) {
            return Map.of();
        }
        if (expected == null) {
            return Map.of("if-none-match", "*");
        }
        return expected.version()
                .etag()
                .map(tag -> Map.of("if-match", dialect == Dialect.BARE ? tag : '"' + tag + '"'))
                .orElse(Map.of());
    }

    /** A request that takes the headers of a condition. */
    @FunctionalInterface
    interface Conditional<T> {
        T send(Map<String, String> condition) throws IOException;
    }
}
