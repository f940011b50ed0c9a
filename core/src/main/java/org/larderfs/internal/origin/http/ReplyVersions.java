package org.larderfs.internal.origin.http;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import java.time.Duration;
import org.larderfs.internal.task.Clock;
import org.larderfs.model.Attributes;

/**
 * Judges whether a GET's reply is the version that a stat gave.
 *
 * <p>Tags that differ usually mean another version. But some servers have one kind of tag for PROPFIND and another for
 * GET, and a storage node has other tags than the door that redirects to it. Bytes from those can be validated by a
 * later stat. Bytes from a cache that still has the previous version must not be, since the stat would agree. So tags
 * count as a server's own only while it has never sent the expected tag for any file, and has not sent this one for
 * another version of this file.
 */
final class ReplyVersions {
    private static final int SERVERS_MAX = 1000;
    private static final int FILES_MAX = 10_000;
    /** A door's version can change while its node keeps the same, right bytes. They must not be refused for ever. */
    private static final Duration PAIRING_LIFE = Duration.ofMinutes(15);

    enum Finding {
        PROVED,
        /** Nothing speaks against the version. A later stat decides. */
        UNPROVED,
        /** The validators differ, and may be the server's own. */
        DOUBTFUL,
        OTHER_VERSION
    }

    /** A server's own validators, and the version that a stat gave just after them. */
    private record Pairing(String ownValidators, String version) {}

    private final boolean fromProperties;
    private final Cache<String, Boolean> serversWithSameTags = Caffeine.newBuilder()
            .maximumSize(SERVERS_MAX)
            .executor(Runnable::run)
            .build();
    private final Cache<String, Pairing> pairings;

    /** @param fromProperties whether versions come from another kind of request than HEAD and GET */
    ReplyVersions(boolean fromProperties, Clock clock) {
        this.fromProperties = fromProperties;
        pairings = Caffeine.newBuilder()
                .maximumSize(FILES_MAX)
                .expireAfterWrite(PAIRING_LIFE)
                .ticker(clock::nanos)
                .executor(Runnable::run)
                .build();
    }

    Finding judge(WebFile file, Reply reply) {
        Attributes expected = file.expected();
        Validators validators = Validators.of(reply);
        Validators.Comparison comparison = validators.compare(expected);
        boolean tagged = expected.version().etag().isPresent();
        boolean foreign = !reply.url().sameServer(file.url());
        if (comparison == Validators.Comparison.UNKNOWN) {
            return Finding.UNPROVED;
        }
        if (comparison == Validators.Comparison.SAME) {
            if (tagged) {
                serversWithSameTags.put(reply.url().server(), true);
            }
            // A copy that a cache took within the second of a change may be from before a further change in it.
            boolean copiedEarly = fromProperties
                    && !foreign
                    && reply.isFromCache()
                    && !expected.version().provisional()
                    && validators.file(0).version().provisional();
            return copiedEarly ? Finding.OTHER_VERSION : Finding.PROVED;
        }
        boolean mayBeOwn = foreign
                ? fromProperties || tagged
                : fromProperties && comparison == Validators.Comparison.OTHER_TAG && !reply.isFromCache();
        if (!mayBeOwn || serversWithSameTags.getIfPresent(reply.url().server()) != null) {
            return Finding.OTHER_VERSION;
        }
        Pairing pairing = pairings.getIfPresent(key(file, reply));
        if (pairing == null || !pairing.ownValidators().equals(own(reply))) {
            return Finding.DOUBTFUL;
        }
        return pairing.version().equals(expected.version().tag()) ? Finding.UNPROVED : Finding.OTHER_VERSION;
    }

    /** Notes that a doubtful reply's validators are the server's own for this version. */
    void pair(WebFile file, Reply reply) {
        pairings.put(
                key(file, reply),
                new Pairing(own(reply), file.expected().version().tag()));
    }

    private static String key(WebFile file, Reply reply) {
        return reply.url().server() + " " + file.url();
    }

    private static String own(Reply reply) {
        return reply.tag() + " " + reply.header("Last-Modified");
    }
}
