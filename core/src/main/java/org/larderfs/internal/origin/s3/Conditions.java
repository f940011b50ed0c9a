package org.larderfs.internal.origin.s3;

import java.io.IOException;
import java.util.EnumSet;
import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Makes a write depend on what its key holds, in whatever way the store understands. A store that ignores conditions
 * does not say so, and therefore each write is preceded by a look at the key, which leaves a gap of one request.
 */
final class Conditions {
    private static final Logger LOG = LoggerFactory.getLogger(Conditions.class);

    private enum Dialect {
        QUOTED,
        /** Ceph 16 compares the header with its ETag without taking the quotes off. */
        BARE,
        /** The store answers conditions with "not implemented". */
        NONE
    }

    private final S3Connection connection;
    private final S3Objects objects;
    private volatile Dialect known = Dialect.QUOTED;

    Conditions(S3Connection connection, S3Objects objects) {
        this.connection = connection;
        this.objects = objects;
    }

    /** Fails as {@code STALE} unless the key holds {@code replaces} or, for null, nothing. */
    void check(String key, @Nullable Attributes replaces) throws LarderException {
        if (!objects.holds(key, replaces)) {
            throw objects.changed(key);
        }
    }

    <T> T write(String key, @Nullable Attributes replaces, Write<T> write) throws IOException {
        Set<Dialect> tried = EnumSet.noneOf(Dialect.class);
        Dialect dialect = known;
        while (true) {
            check(key, replaces);
            if (!tried.add(dialect)) {
                throw connection.failure(
                        Reason.BAD_REPLY, key, "the store refuses the upload's condition although it holds");
            }
            try {
                T reply = write.send(
                        ifMatch(dialect, replaces), replaces == null && dialect != Dialect.NONE ? "*" : null);
                if (tried.size() > 1) {
                    learn(dialect);
                }
                return reply;
            } catch (LarderException e) {
                int status = S3Failures.status(e);
                if (status == 501 && dialect != Dialect.NONE) {
                    dialect = Dialect.NONE;
                } else if (status == 412 && replaces != null && dialect != Dialect.NONE) {
                    dialect = dialect == Dialect.QUOTED ? Dialect.BARE : Dialect.QUOTED;
                } else if (status == 404 && !objects.holds(key, replaces)) {
                    throw objects.changed(key);
                } else {
                    throw e;
                }
            }
        }
    }

    private void learn(Dialect dialect) {
        if (dialect == Dialect.NONE && known != Dialect.NONE) {
            LOG.warn(
                    "{} has no conditional uploads: a change by someone else during an upload can be overwritten",
                    connection.location().display(""));
        }
        known = dialect;
    }

    @Nullable
    private static String ifMatch(Dialect dialect, @Nullable Attributes replaces) {
        if (replaces == null) {
            return null;
        }
        return switch (dialect) {
            case QUOTED -> S3Objects.quotedTag(replaces);
            case BARE -> replaces.version().etag().orElse(null);
            case NONE -> null;
        };
    }

    /** A request that takes the values of If-Match and If-None-Match. */
    @FunctionalInterface
    interface Write<T> {
        T send(@Nullable String ifMatch, @Nullable String ifNoneMatch) throws IOException;
    }
}
