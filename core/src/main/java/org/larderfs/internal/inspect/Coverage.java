package org.larderfs.internal.inspect;

import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.BiConsumer;
import org.larderfs.internal.block.Block;
import org.larderfs.internal.block.BlockCache;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.journal.JournalCache;
import org.larderfs.internal.journal.VectorCache;
import org.larderfs.internal.tier.Tiers;
import org.larderfs.internal.volume.Volume;
import org.larderfs.model.Range;
import org.larderfs.stats.PathReport;

/** Which parts of one content are cached, and where. */
public final class Coverage {
    private static final int SLICES_MAX = 64;

    private final long sizeBytes;
    private final Map<Volume, List<Range>> byVolume = new LinkedHashMap<>();
    private final List<Range> journal;
    private final Map<Volume, List<Range>> journalByVolume;
    private final Map<Volume, Long> blobBytesByVolume;
    private final long blobBytes;
    private long cachedBytes;

    public Coverage(Tiers tiers, BlockCache blocks, JournalCache journals, VectorCache blobs, CachedVersion content) {
        sizeBytes = content.sizeBytes();
        tiers.tiers().forEach(tier -> tier.volumes().forEach(volume -> byVolume.put(volume, new ArrayList<>())));
        for (Block block : blocks.blocksOf(content.id())) {
            Range range = new Range(Block.startOf(block.index()), Block.lengthOf(block.index(), sizeBytes));
            List<Volume> volumes = block.volumes();
            volumes.forEach(
                    volume -> Objects.requireNonNull(byVolume.get(volume)).add(range));
            cachedBytes += volumes.isEmpty() ? 0 : range.length();
        }
        blobBytes = blobs.bytesOf(content);
        journal = journals.ranges(content);
        journalByVolume = journals.rangesByVolume(content);
        blobBytesByVolume = blobs.bytesByVolume(content);
        for (Range range : journal) {
            for (int index = Block.indexOf(range.offset()); Block.startOf(index) < range.end(); index++) {
                cachedBytes += blocks.isStored(content, index)
                        ? 0
                        : overlap(range, Block.startOf(index), Block.startOf(index + 1));
            }
        }
    }

    /** Each byte counts once, in however many places it is. */
    long cachedBytes() {
        return cachedBytes;
    }

    /** Every volume from the highest quality down, and the journal and the blobs if there are any. */
    List<PathReport.Place> places(boolean withSlices) {
        List<PathReport.Place> places = new ArrayList<>();
        byVolume.forEach((volume, ranges) ->
                places.add(place(volume.directory().toString(), volume.tierName(), ranges, withSlices)));
        if (!journal.isEmpty()) {
            places.add(place("journal", "", journal, withSlices));
            forEachShare(
                    journalByVolume, (where, ranges) -> places.add(place("journal" + where, "", ranges, withSlices)));
        }
        if (blobBytes > 0) {
            places.add(new PathReport.Place("vector cache", "", blobBytes, List.of()));
            forEachShare(
                    blobBytesByVolume,
                    (where, bytes) -> places.add(new PathReport.Place("vector cache" + where, "", bytes, List.of())));
        }
        return places;
    }

    /** With one volume there is nothing to tell apart. */
    private <T> void forEachShare(Map<Volume, T> shares, BiConsumer<String, T> action) {
        for (Volume volume : byVolume.keySet()) {
            T share = shares.get(volume);
            if (share != null && byVolume.size() > 1) {
                action.accept(" in " + volume.directory(), share);
            }
        }
    }

    private PathReport.Place place(String name, String tier, List<Range> ranges, boolean withSlices) {
        long bytes = ranges.stream().mapToLong(Range::length).sum();
        int slices = withSlices ? (int) Math.min(SLICES_MAX, sizeBytes) : 0;
        List<Integer> percents = new ArrayList<>();
        for (int slice = 0; slice < slices; slice++) {
            long from = sizeBytes * slice / slices;
            long to = sizeBytes * (slice + 1) / slices;
            long here =
                    ranges.stream().mapToLong(range -> overlap(range, from, to)).sum();
            percents.add(here == 0 ? 0 : (int) Math.max(1, 100 * here / (to - from)));
        }
        return new PathReport.Place(name, tier, bytes, percents);
    }

    private static long overlap(Range range, long from, long to) {
        return Math.max(0, Math.min(to, range.end()) - Math.max(from, range.offset()));
    }
}
