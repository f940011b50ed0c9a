package org.larderfs.internal.fetch;

import java.nio.ByteBuffer;
import java.util.List;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.block.Block;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.content.Catalog;
import org.larderfs.internal.content.OriginRef;
import org.larderfs.internal.shared.SharedTier;
import org.larderfs.model.Range;
import org.larderfs.stats.Status;

/** The shared tier in terms of contents. Without a tier every read misses and every offer is declined. */
public final class SharedTierAdapter {
    private final @Nullable SharedTier tier;
    private final Catalog catalog;
    private final LocalBytes local;

    public SharedTierAdapter(@Nullable SharedTier tier, Catalog catalog, LocalBytes local) {
        this.tier = tier;
        this.catalog = catalog;
        this.local = local;
    }

    /** A range that lies within one block, from that block's entry. */
    @Nullable
    ByteBuffer readInBlock(CachedVersion content, Range range) {
        return tier == null
                ? null
                : tier.read(
                        block(content, Block.indexOf(range.offset())),
                        new Range(range.offset() % Block.BYTES, range.length()));
    }

    /** Whether the tier is going to be asked for this block. */
    boolean mayHaveBlock(CachedVersion content, int index) {
        return tier != null && tier.isPromising(block(content, index));
    }

    public @Nullable ByteBuffer readVector(CachedVersion content, List<Range> chunks) {
        return tier == null ? null : tier.read(item(content, chunks, false), new Range(0, Range.total(chunks)));
    }

    /** The block has come from the origin, and is in a volume. */
    void offerBlock(CachedVersion content, int index) {
        if (tier != null) {
            offer(tier, content.id(), block(content, index));
        }
    }

    /** Some of the chunks have come from the origin, and all are in the volumes. */
    public void offerVector(CachedVersion content, List<Range> chunks) {
        if (tier != null) {
            offer(tier, content.id(), item(content, chunks, false));
        }
    }

    private void offer(SharedTier to, long id, SharedTier.Item item) {
        to.offer(item, into -> {
            try (CachedVersion content = catalog.reopen(id)) {
                return content != null && local.readBack(content, item.ranges(), into);
            }
        });
    }

    /** For a content that failed the origin's checksum: it comes from the origin next time, and replaces its entries. */
    public void distrust(CachedVersion content) {
        if (tier != null) {
            tier.distrust(content.originRef().path(), content.originRef().attributes());
        }
    }

    /** Hurries the uploads, and returns a test for whether they are done or there is no point in waiting for them. */
    public BooleanSupplier flush() {
        return tier == null ? () -> true : tier.flush();
    }

    public Status.SharedStatus status() {
        return tier == null ? Status.SharedStatus.NONE : tier.status();
    }

    private static SharedTier.Item block(CachedVersion content, int index) {
        return item(
                content, List.of(new Range(Block.startOf(index), Block.lengthOf(index, content.sizeBytes()))), true);
    }

    private static SharedTier.Item item(CachedVersion content, List<Range> ranges, boolean isBlock) {
        OriginRef label = content.originRef();
        return new SharedTier.Item(label.path(), label.attributes(), ranges, isBlock);
    }
}
