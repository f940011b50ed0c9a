package org.larderfs.internal.metadata;

import java.io.IOException;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.metadata.AttributeTable.StoredAttributes;
import org.larderfs.internal.tracking.Decoder;
import org.larderfs.internal.tracking.Table;
import org.larderfs.internal.tracking.Tracking;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;

/** Reads what a cache remembers of its origin straight from the records, to tell whether an origin is that one. */
public final class StoredFiles {
    private static final int SCANNED_MAX = 10_000;

    private StoredFiles() {}

    /**
     * Up to {@code count} files with their last known attributes. Recent ones are the likeliest to be there still, and
     * old ones to be unchanged, so the two kinds take turns.
     */
    public static Map<ObjectPath, Attributes> sample(Tracking tracking, int count) throws IOException {
        List<StoredAttributes> files = new ArrayList<>();
        tracking.scanFirst(Table.INODES, SCANNED_MAX, (key, value) -> files.add(StoredAttributes.read(value)));
        // In format 1, only the files with cached data have a path.
        tracking.scanFirst(Table.CONTENTS, count, (key, value) -> {
            ObjectPath path = value.getPath();
            Attributes known = of(tracking, path);
            if (known != null) {
                files.add(new StoredAttributes(Stamp.NEVER, known, path));
            }
        });
        files.sort(Comparator.comparingLong(file -> file.stamp().nanos()));
        Map<ObjectPath, Attributes> sample = new LinkedHashMap<>();
        for (int i = 0; i < files.size() && sample.size() < count; i++) {
            StoredAttributes file = files.get(i % 2 == 0 ? files.size() - 1 - i / 2 : i / 2);
            if (file.path() != null && file.attributes().kind() == Kind.FILE) {
                sample.put(file.path(), file.attributes());
            }
        }
        return sample;
    }

    public static @Nullable Attributes of(Tracking tracking, ObjectPath path) {
        Decoder record = tracking.get(Table.INODES.key(path));
        return record == null ? null : StoredAttributes.read(record).attributes();
    }

    /** Whether anything is known to lie below the root. */
    public static boolean any(Tracking tracking) throws IOException {
        List<Decoder> records = new ArrayList<>();
        tracking.scanFirst(Table.INODES, 2, (key, value) -> records.add(value));
        return records.size() > 1;
    }
}
