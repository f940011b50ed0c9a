package org.larderfs.internal.inspect;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.io.IOException;
import java.util.HashMap;
import java.util.Map;
import org.larderfs.internal.content.Catalog;
import org.larderfs.internal.content.OriginRef;
import org.larderfs.internal.origin.Description;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.origin.Urgency;
import org.larderfs.internal.precache.ChecksumStore;
import org.larderfs.internal.precache.VerifiedChecksums;
import org.larderfs.internal.util.ObjectPath;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** What the origin publishes about files: as stored with a ready file, as lately asked, or asked anew after a refresh. */
final class OriginDescriptions {
    private static final Logger log = LoggerFactory.getLogger(OriginDescriptions.class);
    private static final int FILES_MAX = 4096;
    private static final int TREES_MAX = 256;

    /** {@code refreshes}: how many there had been when the origin was asked. */
    private record DatedDescription(Description description, long refreshes) {}

    private final RetryingOrigin remote;
    private final Catalog catalog;
    private final ChecksumStore verified;
    private final Cache<OriginRef, DatedDescription> asked =
            Caffeine.newBuilder().executor(Runnable::run).maximumSize(FILES_MAX).build();

    /** The number of each tree's last refresh. */
    @GuardedBy("this")
    private final Map<ObjectPath, Long> refreshed = new HashMap<>();

    private volatile long refreshes;

    OriginDescriptions(RetryingOrigin remote, Catalog catalog, ChecksumStore verified) {
        this.remote = remote;
        this.catalog = catalog;
        this.verified = verified;
    }

    /** Metadata can change while the version stays, so the next question about a file in the tree goes to the origin. */
    synchronized void refresh(ObjectPath tree) {
        boolean full = refreshed.size() >= TREES_MAX;
        if (full) {
            refreshed.clear();
        }
        refreshes = refreshes + 1;
        refreshed.put(full ? ObjectPath.ROOT : tree, refreshes);
    }

    private synchronized long lastRefreshOf(ObjectPath path) {
        return refreshed.entrySet().stream()
                .filter(tree -> path.isWithin(tree.getKey()))
                .mapToLong(Map.Entry::getValue)
                .max()
                .orElse(0);
    }

    /** Without {@code mayAsk}, or in an outage, an old description serves, and none is an empty one. */
    Description of(OriginRef file, long contentId, boolean mayAsk) throws IOException {
        long sizeBytes = file.attributes().sizeBytes();
        VerifiedChecksums sums = sizeBytes == 0 ? null : verified.get(contentId, sizeBytes);
        DatedDescription before = asked.getIfPresent(file);
        Description known = sums != null ? sums.origin() : before != null ? before.description() : null;
        boolean current = (before == null ? 0 : before.refreshes()) >= lastRefreshOf(file.path());
        if (!mayAsk || (known != null && (current || !remote.isReachable()))) {
            return known == null ? Description.EMPTY : known;
        }
        long number = refreshes;
        Description answer = remote.run(
                Urgency.DEMAND,
                progress -> remote.call(
                        progress,
                        () -> remote.originFor(file.path(), file.attributes())
                                .describe(file.path(), file.attributes())));
        asked.put(file, new DatedDescription(answer, number));
        verified.renew(contentId, sizeBytes, answer);
        if (sums != null && sums.contradicts(answer)) {
            log.warn("Checksum mismatch: {} does not have the origin's new checksum, and was discarded", file.path());
            catalog.drop(contentId);
        }
        return answer;
    }
}
