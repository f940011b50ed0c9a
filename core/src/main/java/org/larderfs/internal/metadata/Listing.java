package org.larderfs.internal.metadata;

import java.util.ArrayList;
import java.util.Collection;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.tracking.Decoder;
import org.larderfs.internal.tracking.Encoder;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.DirectoryEntry;
import org.larderfs.model.Kind;

/** A complete directory listing, sorted by name. Immutable. */
public final class Listing {
    private static final Comparator<DirectoryEntry> BY_NAME = Comparator.comparing(DirectoryEntry::name);

    private final List<DirectoryEntry> entries;
    private final Stamp stamp;
    private final int amendments;

    private Listing(List<DirectoryEntry> sorted, Stamp stamp, int amendments) {
        this.entries = sorted;
        this.amendments = amendments;
        this.stamp = stamp;
    }

    static Listing of(Collection<DirectoryEntry> entries, Stamp stamp) {
        List<DirectoryEntry> sorted = new ArrayList<>(entries);
        sorted.sort(BY_NAME);
        return new Listing(sorted, stamp, 0);
    }

    static Listing read(Decoder record) {
        Stamp stamp = Stamp.read(record);
        List<DirectoryEntry> entries = new ArrayList<>();
        while (record.hasMore()) {
            entries.add(new DirectoryEntry(record.getText(), record.getKind()));
        }
        return new Listing(entries, stamp, 0);
    }

    Encoder write() {
        Encoder record = stamp.write();
        entries.forEach(entry -> record.putText(entry.name()).putKind(entry.kind()));
        return record;
    }

    public List<DirectoryEntry> entries() {
        return Collections.unmodifiableList(entries);
    }

    List<ObjectPath> subdirectories(ObjectPath directory) {
        return entries.stream()
                .filter(entry -> entry.kind() == Kind.DIRECTORY)
                .map(entry -> directory.child(entry.name()))
                .toList();
    }

    /** Negative if the name is not listed. */
    public int indexOf(String name) {
        return Collections.binarySearch(entries, new DirectoryEntry(name, Kind.FILE), BY_NAME);
    }

    @Nullable
    Kind kindOf(String name) {
        int index = indexOf(name);
        return index < 0 ? null : entries.get(index).kind();
    }

    /** This listing with some names set or, for no kind, taken out. */
    Listing with(Map<String, Optional<Kind>> changes) {
        if (changes.isEmpty()) {
            return this;
        }
        List<DirectoryEntry> changed = new ArrayList<>(entries.size() + changes.size());
        int copied = 0;
        for (Map.Entry<String, Optional<Kind>> change : new TreeMap<>(changes).entrySet()) {
            int index = indexOf(change.getKey());
            changed.addAll(entries.subList(copied, index >= 0 ? index : -index - 1));
            copied = index >= 0 ? index + 1 : -index - 1;
            change.getValue().ifPresent(kind -> changed.add(new DirectoryEntry(change.getKey(), kind)));
        }
        changed.addAll(entries.subList(copied, entries.size()));
        return new Listing(changed, stamp, amendments);
    }

    Listing asStale() {
        return new Listing(entries, Stamp.NEVER, amendments);
    }

    /** The number of small records that follow the listing's own in the tracking data. */
    int amendments() {
        return amendments;
    }

    Listing withAmendments(int count) {
        return new Listing(entries, stamp, count);
    }

    Stamp stamp() {
        return stamp;
    }
}
