package org.larderfs.internal.precache;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.zip.CRC32C;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.block.Block;
import org.larderfs.internal.block.BlockCache;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.origin.Description;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.model.Checksum;

/** Reads a content back from the volumes and computes its checksums. This counts as neither a hit nor a use. */
final class Checksummer {
    private static final ThreadLocal<ByteBuffer> BUFFER =
            ThreadLocal.withInitial(() -> ByteBuffer.allocateDirect(Block.BYTES));

    private final RetryingOrigin remote;
    private final BlockCache blocks;
    private final Rates rates;

    Checksummer(RetryingOrigin remote, BlockCache blocks, Rates rates) {
        this.remote = remote;
        this.blocks = blocks;
        this.rates = rates;
    }

    /** Null if a block is missing or damaged, or the job has been cancelled. */
    @Nullable
    VerifiedChecksums compute(Job job, CachedVersion content, Description published) throws IOException {
        Map<Checksum.Algorithm, Digester> digesters = new EnumMap<>(Checksum.Algorithm.class);
        digesters.put(Checksum.Algorithm.SHA256, Digester.of(Checksum.Algorithm.SHA256));
        toCompare(published).ifPresent(sum -> digesters.computeIfAbsent(sum.algorithm(), Digester::of));
        List<Integer> chunks = new ArrayList<>();
        ByteBuffer data = BUFFER.get();
        for (int index = 0; index < Block.countFor(content.sizeBytes()); index++) {
            remote.requireConnected();
            long startNanos = remote.clock().nanos();
            int length = Block.lengthOf(index, content.sizeBytes());
            Block block = blocks.find(content, index);
            if (job.isCancelled() || block == null || !blocks.peek(block, 0, data.clear(), length)) {
                return null;
            }
            digesters.values().forEach(digester -> digester.update(data.slice(0, length)));
            CRC32C crc = new CRC32C();
            crc.update(data.slice(0, length));
            chunks.add((int) crc.getValue());
            job.checksummed(Block.startOf(index) + length);
            rates.checksummed(length, remote.clock().nanos() - startNanos);
        }
        List<Checksum> checksums = new ArrayList<>();
        digesters.forEach((algorithm, digester) -> checksums.add(new Checksum(algorithm, digester.hex())));
        return new VerifiedChecksums(content.sizeBytes(), checksums, published, chunks);
    }

    /** The origin's SHA-256, which costs nothing more, or else its strongest checksum. */
    static Optional<Checksum> toCompare(Description description) {
        return description.checksums().stream()
                .min(Comparator.comparing((Checksum sum) -> sum.algorithm() != Checksum.Algorithm.SHA256)
                        .thenComparing(Checksum::algorithm));
    }
}
