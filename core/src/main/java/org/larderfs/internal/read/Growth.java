package org.larderfs.internal.read;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import org.larderfs.internal.block.Block;
import org.larderfs.internal.block.BlockCache;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.content.Catalog;
import org.larderfs.internal.journal.JournalCache;
import org.larderfs.internal.origin.AppendOnly;
import org.larderfs.internal.origin.Download;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.origin.Urgency;
import org.larderfs.internal.util.Failures;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.larderfs.model.Range;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Tells whether a new version of an {@link AppendOnly} file continues an earlier one, and then passes the cached blocks
 * on to it. Logs are rotated, so the user's word is not enough: the first and the last bytes that are cached of the
 * earlier version are compared with the origin's.
 */
public final class Growth {
    private static final Logger log = LoggerFactory.getLogger(Growth.class);
    private static final int SAMPLE_BYTES = 4096;
    private static final int REMEMBERED_MAX = 1024;

    private record Sample(long offset, ByteBuffer bytes) {}

    private final RetryingOrigin remote;
    private final Catalog catalog;
    private final BlockCache blocks;
    private final JournalCache journals;

    /** By the id of a cached version, the version that was last found to continue it. */
    private final Cache<Long, Attributes> successors = Caffeine.newBuilder()
            .executor(Runnable::run)
            .maximumSize(REMEMBERED_MAX)
            .build();

    public Growth(RetryingOrigin remote, Catalog catalog, BlockCache blocks, JournalCache journals) {
        this.remote = remote;
        this.catalog = catalog;
        this.blocks = blocks;
        this.journals = journals;
    }

    /** Whether {@code now} could continue {@code before}, as far as can be said without the origin. */
    public boolean mayContinue(ObjectPath path, Attributes before, Attributes now) {
        return now.kind() == Kind.FILE
                && !now.unix().isSpecial()
                && now.sizeBytes() >= before.sizeBytes()
                && remote.appendOnly().covers(path);
    }

    /** Asks the origin for two small ranges at most. */
    public boolean continues(CachedVersion earlier, Attributes now) throws IOException {
        ObjectPath path = earlier.originRef().path();
        if (!mayContinue(path, earlier.originRef().attributes(), now)) {
            return false;
        }
        if (now.equals(successors.getIfPresent(earlier.id()))) {
            return true;
        }
        for (Sample sample : samplesOf(earlier)) {
            if (!sample.bytes()
                    .equals(fetch(
                            path, now, new Range(sample.offset(), sample.bytes().remaining())))) {
                return false;
            }
        }
        successors.put(earlier.id(), now);
        return true;
    }

    /** Gives a version that is new to the cache the whole blocks of the one that it continues, if there is one. */
    public void inherit(List<Catalog.KnownVersion> others, CachedVersion next) {
        ObjectPath path = next.originRef().path();
        Attributes now = next.originRef().attributes();
        others.stream()
                .filter(other -> other.attributes().sizeBytes() >= Block.BYTES
                        && mayContinue(path, other.attributes(), now)
                        && blocks.holds(other.id()))
                .max(Comparator.comparingLong(other -> other.attributes().sizeBytes()))
                .map(other -> catalog.reopen(other.id()))
                .ifPresent(earlier -> inherit(earlier, next));
    }

    private void inherit(CachedVersion earlier, CachedVersion next) {
        try (earlier) {
            if (continues(earlier, next.originRef().attributes())) {
                blocks.dirty()
                        .inherit(
                                earlier.id(),
                                next.id(),
                                index -> Block.lengthOf(index, earlier.sizeBytes())
                                        == Block.lengthOf(index, next.sizeBytes()));
            }
        } catch (IOException e) {
            log.debug(
                    "The start of {} will be fetched again: {}",
                    next.originRef().path(),
                    Failures.describe(e));
        }
    }

    /** Those at the two ends of what is cached. A sample that is evicted at this moment is left out. */
    private List<Sample> samplesOf(CachedVersion content) {
        List<Range> cached = new ArrayList<>(journals.ranges(content));
        for (Block block : blocks.blocksOf(content.id())) {
            if (block.state().isStored()) {
                cached.add(new Range(Block.startOf(block.index()), Block.lengthOf(block.index(), content.sizeBytes())));
            }
        }
        if (cached.isEmpty()) {
            return List.of();
        }
        Range first =
                cached.stream().min(Comparator.comparingLong(Range::offset)).orElseThrow();
        Range last = cached.stream().max(Comparator.comparingLong(Range::end)).orElseThrow();
        Range head = new Range(first.offset(), Math.min(SAMPLE_BYTES, first.length()));
        Range tail = Range.between(Math.max(last.offset(), last.end() - SAMPLE_BYTES), last.end());
        List<Sample> samples = new ArrayList<>();
        for (Range range : head.equals(tail) ? List.of(tail) : List.of(tail, head)) {
            ByteBuffer bytes = ByteBuffer.allocate((int) range.length());
            if (readCached(content, range, bytes)) {
                samples.add(new Sample(range.offset(), bytes.clear()));
            }
        }
        return samples;
    }

    private boolean readCached(CachedVersion content, Range range, ByteBuffer into) {
        int index = Block.indexOf(range.offset());
        Block block = index == Block.indexOf(range.end() - 1) ? blocks.find(content, index) : null;
        return (block != null && blocks.peek(block, (int) (range.offset() % Block.BYTES), into, into.capacity()))
                || journals.read(content, range.offset(), into.clear(), into.capacity());
    }

    private ByteBuffer fetch(ObjectPath path, Attributes version, Range range) throws IOException {
        return remote.run(Urgency.DEMAND, progress -> {
            ByteBuffer bytes = ByteBuffer.allocate((int) range.length());
            try (Download download = remote.download(path, version, range, progress)) {
                // A server that ignores ranges starts at the beginning.
                while (download.position() < range.offset()) {
                    download.skip((int) Math.min(Block.BYTES, range.offset() - download.position()));
                }
                download.readFully(bytes);
                download.confirm();
            }
            return bytes.flip();
        });
    }
}
