package org.larderfs.internal.inspect;

import java.io.IOException;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.TreeMap;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.block.Block;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.content.Catalog;
import org.larderfs.internal.content.OriginRef;
import org.larderfs.internal.metadata.InodeCache;
import org.larderfs.internal.origin.Description;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.precache.ChecksumStore;
import org.larderfs.internal.precache.ContentFinder;
import org.larderfs.internal.precache.Eta;
import org.larderfs.internal.precache.Pins;
import org.larderfs.internal.precache.Precacher;
import org.larderfs.internal.precache.QueuePlace;
import org.larderfs.internal.precache.VerifiedChecksums;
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

    private final RetryingOrigin remote;
    private final InodeCache inodes;
    private final Catalog catalog;
    private final Function<CachedVersion, Coverage> coverageOf;
    private final Precacher precacher;
    private final boolean offline;
    private final ContentFinder finder;
    private final ChecksumStore verified;
    private final Pins pins;
    private final OriginDescriptions descriptions;

    public Inspector(
            RetryingOrigin remote,
            InodeCache inodes,
            Catalog catalog,
            Function<CachedVersion, Coverage> coverageOf,
            Precacher precacher,
            boolean offline) {
        this.remote = remote;
        this.inodes = inodes;
        this.catalog = catalog;
        this.coverageOf = coverageOf;
        this.precacher = precacher;
        this.offline = offline;
        finder = precacher.finder();
        verified = precacher.verified();
        pins = precacher.pins();
        descriptions = new OriginDescriptions(remote, catalog, verified);
    }

    /** In an outage, the master to serve because it is whole and the latest version is not. Else null. */
    public @Nullable Attributes offlineFallback(ObjectPath path) {
        return offline && !remote.isReachable() ? precacher.offlineFallback(path) : null;
    }

    /** Doubts what the origin has published about the files at and below a path. */
    public void refresh(ObjectPath tree) {
        descriptions.refresh(tree);
    }

    public long cachedBytes(CachedVersion content) {
        return coverageOf.apply(content).cachedBytes();
    }

    public Optional<FileChecksums> checksums(ObjectPath path) throws IOException {
        Attributes attributes = stat(path);
        if (attributes.kind() != Kind.FILE) {
            throw new LarderException(Reason.INVALID, path + " is not a file; only files have checksums");
        }
        return Optional.ofNullable(verified.get(finder.idOf(path, attributes), attributes.sizeBytes()))
                .map(sums -> new FileChecksums(
                        sums.sizeBytes(), byAlgorithm(sums.checksums()), Block.BYTES, sums.chunkCrc32c()));
    }

    public Map<String, String> extendedAttributes(ObjectPath path, boolean ask) throws IOException {
        Attributes attributes = stat(path);
        Map<String, String> all = new TreeMap<>();
        if (attributes.kind() == Kind.FILE) {
            long id = finder.idOf(path, attributes);
            Description origin = descriptions.of(new OriginRef(path, attributes), id, ask);
            VerifiedChecksums sums = verified.get(id, attributes.sizeBytes());
            origin.metadata().forEach((name, value) -> all.put("user.origin." + name, value));
            byAlgorithm(origin.checksums()).forEach((name, hex) -> all.put("user.checksum." + name, hex));
            if (sums != null && sums.sizeBytes() > 0) {
                byAlgorithm(sums.checksums()).forEach((name, hex) -> all.put("user.checksum." + name, hex));
            }
        }
        return all;
    }

    public PathReport info(ObjectPath path) throws IOException {
        Attributes attributes = stat(path);
        if (attributes.kind() != Kind.FILE) {
            return summary(path, attributes.kind());
        }
        long id = finder.idOf(path, attributes);
        Description origin = Description.EMPTY;
        try {
            origin = descriptions.of(new OriginRef(path, attributes), id, remote.isReachable());
        } catch (IOException e) {
            log.debug("No description of {}: {}", path, Failures.describe(e));
        }
        VerifiedChecksums sums = verified.get(id, attributes.sizeBytes());
        Optional<QueuePlace> job = sums == null ? precacher.placeOf(id) : Optional.empty();
        Eta eta = job.map(QueuePlace::eta).orElse(Eta.NOW);
        try (CachedVersion content = catalog.reopen(id)) {
            Coverage coverage = content == null ? null : coverageOf.apply(content);
            long cachedBytes = coverage == null ? 0 : coverage.cachedBytes();
            return new PathReport(
                    path.text(),
                    Kind.FILE,
                    attributes.sizeBytes(),
                    attributes.version().tag(),
                    stateOf(job, sums != null, cachedBytes, attributes.sizeBytes()),
                    precacher.problemOf(path),
                    cachedBytes,
                    1,
                    sums == null ? 0 : 1,
                    pins.hasAnyVersion(path) ? 1 : 0,
                    eta.fetchSeconds(),
                    eta.readySeconds(),
                    byAlgorithm(sums == null ? List.of() : sums.checksums()),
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
        for (long id : finder.contentsWithin(tree).keySet()) {
            try (CachedVersion content = catalog.reopen(id)) {
                if (content == null) {
                    continue;
                }
                Coverage coverage = coverageOf.apply(content);
                coverage.places(false).forEach(place -> places.merge(place.name(), place, Inspector::sum));
                files++;
                ready += verified.has(id, content.sizeBytes()) ? 1 : 0;
                pinned += pins.has(id) ? 1 : 0;
                sizeBytes += content.sizeBytes();
                cachedBytes += coverage.cachedBytes();
            }
        }
        Optional<QueuePlace> job = ready < files ? precacher.placeOf(tree) : Optional.empty();
        Eta eta = job.map(QueuePlace::eta).orElse(Eta.NOW);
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

    private static PathReport.State stateOf(Optional<QueuePlace> job, boolean ready, long cachedBytes, long sizeBytes) {
        if (ready || job.isPresent()) {
            return job.map(QueuePlace::state).orElse(PathReport.State.READY);
        }
        if (cachedBytes == 0) {
            return PathReport.State.ABSENT;
        }
        return cachedBytes < sizeBytes ? PathReport.State.PARTIAL : PathReport.State.CACHED;
    }

    private Attributes stat(ObjectPath path) throws IOException {
        Attributes latest = inodes.stat(path);
        return Objects.requireNonNullElse(offlineFallback(path), latest);
    }

    private static Map<String, String> byAlgorithm(List<Checksum> checksums) {
        Map<String, String> named = new TreeMap<>();
        checksums.forEach(sum -> named.put(sum.algorithm().name().toLowerCase(Locale.ROOT), sum.hex()));
        return named;
    }
}
