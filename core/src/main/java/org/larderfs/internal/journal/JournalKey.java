package org.larderfs.internal.journal;

import org.larderfs.internal.tracking.Decoder;
import org.larderfs.internal.tracking.Encoder;
import org.larderfs.internal.tracking.Table;

/**
 * Names the records of one replica of a journal.
 *
 * @param volumeId 0 for a journal from format 1, which had one replica and no volume in its keys
 */
record JournalKey(long contentId, int volumeId) {
    static JournalKey read(Decoder key) {
        return new JournalKey(key.getLong(), key.hasMore() ? key.getInt() : 0);
    }

    byte[] ofSummary() {
        return withVolume(Table.JOURNALS.key().putLong(contentId));
    }

    byte[] ofExtents(int recordNumber) {
        return withVolume(Table.JOURNAL_PIECES.key().putLong(contentId).putInt(recordNumber));
    }

    private byte[] withVolume(Encoder key) {
        return (volumeId == 0 ? key : key.putInt(volumeId)).toBytes();
    }
}
