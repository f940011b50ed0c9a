package org.larderfs.internal.metadata;

import java.util.ArrayList;
import java.util.Collection;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.tracking.Decoder;
import org.larderfs.internal.tracking.Encoder;
import org.larderfs.model.DirectoryEntry;
import org.larderfs.model.Kind;

/** A complete directory listing, sorted by name. Immutable. */
public final class Listing {
    private static final Comparator<DirectoryEntry> BY_NAME = Comparator.comparing(DirectoryEntry::name);

    private final List<DirectoryEntry> entries;
    private final Freshness.Stamp stamp;

    private Listing(List<DirectoryEntry> sorted, Freshness.Stamp stamp) {
        this.entries = Collections.unmodifiableList(sorted);
        this.stamp = stamp;
    }

    static Listing of(Collection<DirectoryEntry> entries, Freshness.Stamp stamp) {
        List<DirectoryEntry> sorted = new ArrayList<>(entries);
        sorted.sort(BY_NAME);
        return new Listing(sorted, stamp);
    }

    static Listing read(Decoder record) {
        Freshness.Stamp stamp = Freshness.Stamp.read(record);
        List<DirectoryEntry> entries = new ArrayList<>();
        while (record.hasMore()) {
            entries.add(new DirectoryEntry(record.getText(), record.getKind()));
        }
        return new Listing(entries, stamp);
    }

    Encoder write() {
        Encoder record = stamp.write();
        entries.forEach(entry -> record.putText(entry.name()).putKind(entry.kind()));
        return record;
    }

    public List<DirectoryEntry> entries() {
        return entries;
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

    /** This listing with one name set or, for no kind, taken out. */
    Listing with(String name, @Nullable Kind kind) {
        if (kindOf(name) == kind) {
            return this;
        }
        List<DirectoryEntry> changed = new ArrayList<>(entries);
        int index = indexOf(name);
        if (index >= 0) {
            changed.remove(index);
        }
        if (kind != null) {
            changed.add(index >= 0 ? index : -index - 1, new DirectoryEntry(name, kind));
        }
        return new Listing(changed, stamp);
    }

    Listing doubted() {
        return new Listing(entries, Freshness.Stamp.NEVER);
    }

    Freshness.Stamp stamp() {
        return stamp;
    }
}
