package org.larderfs.internal.journal;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.zip.CRC32C;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.tier.Tiers;
import org.larderfs.internal.tracking.Decoder;
import org.larderfs.internal.tracking.Encoder;
import org.larderfs.internal.tracking.Table;
import org.larderfs.internal.util.Hashes;
import org.larderfs.internal.volume.Evictable;
import org.larderfs.internal.volume.SlotFile;
import org.larderfs.internal.volume.Usage;
import org.larderfs.internal.volume.Volume;

/** The stored reply to one vector read of one content. */
final class Blob extends Evictable {
    final long contentId;
    final BlobFile file;
    final int length;

    Usage first = Usage.once(volume().clock().epochMillis());

    private final VectorCache cache;
    private final int checksum;

    Blob(VectorCache cache, long contentId, BlobFile file, int length, int checksum) {
        super(file.directory().volume());
        this.cache = cache;
        this.contentId = contentId;
        this.file = file;
        this.length = length;
        this.checksum = checksum;
    }

    /** Null if the blob's volume is no longer configured. */
    static @Nullable Blob restore(VectorCache cache, long contentId, String name, Decoder record, Tiers tiers) {
        Volume volume = tiers.byId(record.getInt());
        if (volume == null) {
            return null;
        }
        BlobFile file = new BlobFile(new ObjectDirectory(volume, record.getText()), name);
        Blob blob = new Blob(cache, contentId, file, record.getInt(), record.getInt());
        blob.first = Usage.read(record);
        return blob;
    }

    static byte[] key(long contentId, String name) {
        return Table.BLOBS.key().putLong(contentId).putText(name).toBytes();
    }

    Encoder record() {
        return usage().appendTo(new Encoder()
                .putInt(volume().id())
                .putText(file.directory().name())
                .putInt(length)
                .putInt(checksum));
    }

    /** Each blob pays for a page of its directory, since any of them may be the last one there. */
    static long chargeFor(int length) {
        return ObjectDirectory.BYTES + SlotFile.pages(length);
    }

    static int checksumOf(long contentId, String name, ByteBuffer data) {
        CRC32C crc = new CRC32C();
        crc.update(data.duplicate());
        return (int) (crc.getValue() ^ Hashes.mix(contentId, name.hashCode()));
    }

    /** Fills the whole buffer with checked bytes. */
    void read(ByteBuffer into) throws IOException {
        if (!file.read(into) || checksumOf(contentId, file.name(), into) != checksum) {
            throw new Journal.Damaged("its checksum does not match");
        }
    }

    @Override
    public long identity() {
        return Hashes.mix(~contentId, file.name().hashCode());
    }

    @Override
    public boolean isSpared() {
        return false;
    }

    @Override
    public boolean evict() {
        if (cache.remove(this)) {
            volume().countEvicted(chargeFor(length));
        }
        return true;
    }

    @Override
    public void discard() {
        cache.remove(this);
    }

    @Override
    protected void save() {
        cache.save(this);
    }
}
