package org.larderfs.internal.metadata;

import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.tracking.Batch;
import org.larderfs.internal.tracking.Decoder;
import org.larderfs.internal.tracking.Encoder;
import org.larderfs.internal.tracking.Table;
import org.larderfs.internal.tracking.Tracking;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Kind;

/**
 * How listings are stored: one record with all entries, and after it a small numbered record for each later change.
 * When the changes number an eighth of the entries they are folded in. So a new file costs a few entries' worth of
 * writing, however large its directory is. The caller keeps the calls apart.
 */
final class ListingRecords {
    /** A listing this short fits into a page, which a commit writes whole anyway. */
    private static final int SHORT_ENTRIES = 64;

    private static final int ENTRIES_PER_AMENDMENT = 8;

    /** In place of a name, it says that the listing is no longer believed. */
    private static final String STALE = "";

    private final Tracking tracking;

    ListingRecords(Tracking tracking) {
        this.tracking = tracking;
    }

    @Nullable
    Listing load(ObjectPath directory) {
        byte[] key = Table.LISTINGS.key(directory);
        Decoder record = tracking.get(key);
        if (record == null) {
            return null;
        }
        Listing listing = Listing.read(record);
        Map<String, Optional<Kind>> changes = new HashMap<>();
        int count = 0;
        for (Decoder change; (change = tracking.get(amendmentKey(key, count))) != null; count++) {
            changes.put(change.getText(), change.hasMore() ? Optional.of(change.getKind()) : Optional.empty());
        }
        boolean stale = changes.remove(STALE) != null;
        return (stale ? listing.asStale() : listing).with(changes).withAmendments(count);
    }

    /** This and the next two return the listing as it is stored now. */
    Listing store(ObjectPath directory, Listing listing) {
        byte[] key = Table.LISTINGS.key(directory);
        tracking.apply(withoutAmendments(key).put(key, listing.write()));
        return listing.withAmendments(0);
    }

    Listing amend(ObjectPath directory, Listing known, String name, @Nullable Kind kind) {
        Encoder change = new Encoder().putText(name);
        return append(
                directory,
                known.with(Map.of(name, Optional.ofNullable(kind))),
                kind == null ? change : change.putKind(kind));
    }

    Listing markStale(ObjectPath directory, Listing known) {
        return append(directory, known.asStale(), new Encoder().putText(STALE));
    }

    private Listing append(ObjectPath directory, Listing changed, Encoder change) {
        int entries = changed.entries().size();
        if (entries <= SHORT_ENTRIES || changed.amendments() >= entries / ENTRIES_PER_AMENDMENT) {
            return store(directory, changed);
        }
        // Never dropped, because a gap in the numbers would hide every later change.
        tracking.stage(new Batch().put(amendmentKey(Table.LISTINGS.key(directory), changed.amendments()), change));
        return changed.withAmendments(changed.amendments() + 1);
    }

    void delete(ObjectPath directory) {
        byte[] key = Table.LISTINGS.key(directory);
        tracking.apply(withoutAmendments(key).delete(key));
    }

    void deleteIfOlder(byte[] key, long nanos) {
        Decoder record = tracking.get(key);
        if (record != null && Stamp.read(record).nanos() < nanos) {
            tracking.apply(withoutAmendments(key).delete(key));
        }
    }

    private Batch withoutAmendments(byte[] key) {
        Batch batch = new Batch();
        for (int number = 0; tracking.get(amendmentKey(key, number)) != null; number++) {
            batch.delete(amendmentKey(key, number));
        }
        return batch;
    }

    private static byte[] amendmentKey(byte[] key, int number) {
        return new Encoder().putRaw(key, key.length).putInt(number).toBytes();
    }
}
