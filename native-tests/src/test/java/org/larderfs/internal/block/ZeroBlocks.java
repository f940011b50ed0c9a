package org.larderfs.internal.block;

import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.Map;
import org.larderfs.internal.content.Catalog;
import org.larderfs.internal.tracking.Encoder;
import org.larderfs.internal.tracking.Tracking;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.internal.volume.Usage;
import org.larderfs.model.Attributes;

/** Makes an empty cache hold files of zeros, by writing their records. No disk here could hold the blocks themselves. */
public final class ZeroBlocks {
    private static final int DEFAULT_VOLUME_ID = 1;

    private ZeroBlocks() {}

    /** The files' sizes are whole blocks. */
    public static void record(Path cache, Map<String, Attributes> files) throws IOException {
        Block any = new Block(0, 0, BlockState.CLEAN);
        int[] plainSums = Frames.reseeded(any, Frames.sumsOf(any, ByteBuffer.allocate(Block.BYTES), Block.BYTES));
        int slot = 0;
        try (Tracking tracking = Tracking.open(cache)) {
            Catalog catalog = new Catalog(tracking);
            for (Map.Entry<String, Attributes> file : files.entrySet()) {
                // It stays open, or the catalog would forget it for having no data.
                long id = catalog.open(ObjectPath.of(file.getKey()), file.getValue())
                        .id();
                for (int index = 0; index < Block.countFor(file.getValue().sizeBytes()); index++) {
                    Encoder head = new Encoder()
                            .putLong(id)
                            .putInt(index)
                            .putInt(Block.BYTES)
                            .putFlag(false);
                    // Uses in no order, as after a long run, so that the start has to sort them.
                    Usage usage = Usage.once(System.currentTimeMillis() - slot * 7919L % 86_400_000);
                    int[] sums = Frames.reseeded(new Block(id, index, BlockState.CLEAN), plainSums);
                    tracking.put(
                            BlockReplica.key(DEFAULT_VOLUME_ID, slot++),
                            usage.appendTo(head).putInts(sums));
                }
            }
        }
        try (RandomAccessFile data =
                new RandomAccessFile(cache.resolve("larder.blocks").toFile(), "rw")) {
            data.setLength(Block.startOf(slot));
        }
    }
}
