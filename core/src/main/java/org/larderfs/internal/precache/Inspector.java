package org.larderfs.internal.precache;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import java.io.IOException;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.block.Admission;
import org.larderfs.internal.block.Block;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.content.Catalog;
import org.larderfs.internal.content.OriginRef;
import org.larderfs.internal.origin.Description;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.read.Caches;
import org.larderfs.internal.read.Fetcher;
import org.larderfs.internal.util.Failures;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Checksum;
import org.larderfs.model.FileChecksums;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.stats.PathReport;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Answers questions about cached files. Asking starts no job, and counts as no use. */
public final class Inspector {
    private static final Logger log = LoggerFactory.getLogger(Inspector.class);
    private static final int DESCRIPTIONS_MAX = 4096;

    private final Caches caches;
    private final Fetcher fetcher;
    private final Books books;
    private final JobRunner stages;
    private final boolean offline;
    private final Cache<OriginRef, Description> descriptions = Caffeine.newBuilder()
            .executor(Runnable::run)
            .maximumSize(DESCRIPTIONS_MAX)
            .build();

    Inspector(Caches caches, Fetcher fetcher, Books books, JobRunner stages, boolean offline) {
        this.caches = caches;
        this.fetcher = fetcher;
        this.books = books;
        this.stages = stages;
        this.offline = offline;
    }

    /** In an outage, the master to serve because it is whole and the latest version is not. Else null. */
    public @Nullable Attributes standIn(ObjectPath path) {
        Attributes latest =
                offline && !caches.remote().isReachable() ? caches.inodes().lastKnown(path) : null;
        if (latest == null || latest.kind() != Kind.FILE || books.isLocal.test(path)) {
            return null;
        }
        for (Catalog.KnownVersion master : caches.catalog().versionsOf(path)) {
            if (!master.attributes().sameContent(latest)
                    && books.holds.has(master.id())
                    && books.seals.missingBytes(master.id(), master.attributes().sizeBytes()) == 0
                    && !books.seals.has(books.idOf(path, latest), latest.sizeBytes())) {
                return master.attributes();
            }
        }
        return null;
    }

    public Optional<FileChecksums> checksums(ObjectPath path) throws IOException {
        Attributes attributes = stat(path);
        if (attributes.kind() != Kind.FILE) {
            throw new LarderException(Reason.INVALID, path + " is not a file; only files have checksums");
        }
        return Optional.ofNullable(books.seals.get(books.idOf(path, attributes), attributes.sizeBytes()))
                .map(seal -> new FileChecksums(
                        seal.sizeBytes(), byAlgorithm(seal.checksums()), Block.BYTES, seal.chunkCrc32c()));
    }

    public Map<String, String> extendedAttributes(ObjectPath path, boolean ask) throws IOException {
        Attributes attributes = stat(path);
        Map<String, String> all = new TreeMap<>();
        if (attributes.kind() == Kind.FILE) {
            VerifiedChecksums seal = books.seals.get(books.idOf(path, attributes), attributes.sizeBytes());
            Description origin = describe(new OriginRef(path, attributes), seal, ask);
            origin.metadata().forEach((name, value) -> all.put("user.origin." + name, value));
            byAlgorithm(origin.checksums()).forEach((name, hex) -> all.put("user.checksum." + name, hex));
            if (seal != null && seal.sizeBytes() > 0) {
                byAlgorithm(seal.checksums()).forEach((name, hex) -> all.put("user.checksum." + name, hex));
            }
        }
        return all;
    }

    public PathReport info(ObjectPath path) throws IOException {
        Attributes attributes = stat(path);
        if (attributes.kind() != Kind.FILE) {
            return summary(path, attributes.kind());
        }
        long id = books.idOf(path, attributes);
        VerifiedChecksums seal = books.seals.get(id, attributes.sizeBytes());
        Description origin = Description.EMPTY;
        try {
            origin = describe(
                    new OriginRef(path, attributes), seal, caches.remote().isReachable());
        } catch (IOException e) {
            log.debug("No description of {}: {}", path, Failures.describe(e));
        }
        Optional<JobQueue.Standing> job =
                seal == null && id != WarmRequest.NONE ? stages.queue.standing(id) : Optional.empty();
        Eta eta = job.map(JobQueue.Standing::eta).orElse(Eta.NOW);
        try (CachedVersion content = caches.catalog().reopen(id)) {
            Coverage coverage = content == null ? null : new Coverage(caches, content);
            long cachedBytes = coverage == null ? 0 : coverage.cachedBytes();
            return new PathReport(
                    path.text(),
                    Kind.FILE,
                    attributes.sizeBytes(),
                    attributes.version().tag(),
                    stateOf(job, seal != null, cachedBytes, attributes.sizeBytes()),
                    Objects.requireNonNullElse(stages.problems.getIfPresent(path), ""),
                    cachedBytes,
                    1,
                    seal == null ? 0 : 1,
                    books.isPinned(path) ? 1 : 0,
                    eta.fetchSeconds(),
                    eta.readySeconds(),
                    byAlgorithm(seal == null ? List.of() : seal.checksums()),
                    byAlgorithm(origin.checksums()),
                    new TreeMap<>(origin.metadata()),
                    coverage == null ? List.of() : coverage.places(true));
        }
    }

    public static PathReport ofDirty(ObjectPath path, Attributes local) {
        return new PathReport(
                path.text(),
                local.kind(),
                local.sizeBytes(),
                "",
                PathReport.State.DIRTY,
                "",
                0,
                1,
                0,
                0,
                0,
                0,
                Map.of(),
                Map.of(),
                Map.of(),
                List.of());
    }

    /** Counts what the cache has. The origin may have more, and is not listed to find out. */
    private PathReport summary(ObjectPath tree, Kind kind) throws IOException {
        Map<String, PathReport.Place> places = new LinkedHashMap<>();
        long files = 0;
        long ready = 0;
        long pinned = 0;
        long sizeBytes = 0;
        long cachedBytes = 0;
        for (long id : books.contentsWithin(tree).keySet()) {
            try (CachedVersion content = caches.catalog().reopen(id)) {
                if (content == null) {
                    continue;
                }
                Coverage coverage = new Coverage(caches, content);
                coverage.places(false).forEach(place -> places.merge(place.name(), place, Inspector::sum));
                files++;
                ready += books.seals.has(id, content.sizeBytes()) ? 1 : 0;
                pinned += books.pins.has(id) ? 1 : 0;
                sizeBytes += content.sizeBytes();
                cachedBytes += coverage.cachedBytes();
            }
        }
        Optional<JobQueue.Standing> job = ready < files ? stages.queue.standing(tree) : Optional.empty();
        Eta eta = job.map(JobQueue.Standing::eta).orElse(Eta.NOW);
        return new PathReport(
                tree.text(),
                kind,
                sizeBytes,
                "",
                stateOf(job, false, cachedBytes, Long.MAX_VALUE),
                "",
                cachedBytes,
                files,
                ready,
                pinned,
                eta.fetchSeconds(),
                eta.readySeconds(),
                Map.of(),
                Map.of(),
                Map.of(),
                List.copyOf(places.values()));
    }

    private static PathReport.Place sum(PathReport.Place one, PathReport.Place other) {
        return new PathReport.Place(one.name(), one.tier(), one.bytes() + other.bytes(), List.of());
    }

    private static PathReport.State stateOf(
            Optional<JobQueue.Standing> job, boolean sealed, long cachedBytes, long sizeBytes) {
        if (sealed || job.isPresent()) {
            return job.map(JobQueue.Standing::state).orElse(PathReport.State.READY);
        }
        if (cachedBytes == 0) {
            return PathReport.State.ABSENT;
        }
        return cachedBytes < sizeBytes ? PathReport.State.PARTIAL : PathReport.State.CACHED;
    }

    private Description describe(OriginRef file, @Nullable VerifiedChecksums seal, boolean ask) throws IOException {
        Description known = seal != null && seal.sizeBytes() > 0 ? seal.origin() : descriptions.getIfPresent(file);
        if (known != null || !ask) {
            return known == null ? Description.EMPTY : known;
        }
        RetryingOrigin remote = caches.remote();
        Description answer = fetcher.call(
                Admission.Urgency.DEMAND,
                progress -> remote.call(progress, () -> remote.origin().describe(file.path(), file.attributes())));
        descriptions.put(file, answer);
        return answer;
    }

    private Attributes stat(ObjectPath path) throws IOException {
        Attributes latest = caches.inodes().stat(path);
        return Objects.requireNonNullElse(standIn(path), latest);
    }

    private static Map<String, String> byAlgorithm(List<Checksum> checksums) {
        Map<String, String> named = new TreeMap<>();
        checksums.forEach(sum -> named.put(sum.algorithm().name().toLowerCase(Locale.ROOT), sum.hex()));
        return named;
    }
}
