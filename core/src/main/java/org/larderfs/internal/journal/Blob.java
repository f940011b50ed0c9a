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
import org.larderfs.internal.volume.Volume;

/** The stored reply to one vector read of one content, in one volume. */
final class Blob extends Evictable {
    private final BlobStore store;
    private final long contentId;
    private final BlobFile file;
    private final int length;
    private final int checksum;

    private Blob(BlobStore store, long contentId, BlobFile file, int length, int checksum) {
        super(file.directory().volume());
        this.store = store;
        this.contentId = contentId;
        this.file = file;
        this.length = length;
        this.checksum = checksum;
    }

    /** For data that fills the buffer. */
    static Blob of(BlobStore store, long contentId, BlobFile file, ByteBuffer data) {
        return new Blob(store, contentId, file, data.limit(), checksumOf(contentId, file.name(), data));
    }

    /** Reads a record up to its usage. Null if the blob's volume is no longer configured. */
    static @Nullable Blob restore(BlobStore store, long contentId, String name, Decoder record, Tiers tiers) {
        Volume volume = tiers.byId(record.getInt());
        if (volume == null) {
            return null;
        }
        BlobFile file = new BlobFile(new ObjectDirectory(volume, record.getText()), name);
        return new Blob(store, contentId, file, record.getInt(), record.getInt());
    }

    static Encoder keyStart(long contentId, String name) {
        return Table.BLOBS.key().putLong(contentId).putText(name);
    }

    static byte[] key(long contentId, String name, int volumeId) {
        return keyStart(contentId, name).putInt(volumeId).toBytes();
    }

    byte[] key() {
        return key(contentId, file.name(), volume().id());
    }

    Encoder record() {
        return usage().appendTo(new Encoder()
                .putInt(volume().id())
                .putText(file.directory().name())
                .putInt(length)
                .putInt(checksum));
    }

    long contentId() {
        return contentId;
    }

    BlobFile file() {
        return file;
    }

    int length() {
        return length;
    }

    /** Each blob pays for a page of its directory, since any of them may be the last one there. */
    long charge() {
        return ObjectDirectory.BYTES + SlotFile.pages(length);
    }

    private static int checksumOf(long contentId, String name, ByteBuffer data) {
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
        return Hashes.mix(file.directory().name().hashCode(), file.name().hashCode());
    }

    @Override
    public boolean evict() {
        store.evict(this);
        return true;
    }

    @Override
    public void discard() {
        store.remove(this);
    }

    @Override
    protected void save() {
        store.save(this);
    }
}
