package org.larderfs.internal.metadata;

import java.io.IOException;
import java.util.HashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.Origin;
import org.larderfs.internal.origin.Progress;
import org.larderfs.internal.util.Names;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.DirectoryEntry;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Gathers the entries of one listing as they arrive, and leaves out what a directory cannot show. */
final class ListingCollector {
    static final int ENTRIES_MAX = 1_000_000;

    private static final Logger log = LoggerFactory.getLogger(ListingCollector.class);
    private static final int EXAMPLE_CHARS_MAX = 80;

    private final ObjectPath directory;
    private final Progress progress;
    private final Map<String, DirectoryEntry> entries = new HashMap<>();
    private final Map<String, Attributes> attributes = new HashMap<>();
    private int received;
    private int furthest;
    private int skipped;
    private String example = "";

    ListingCollector(ObjectPath directory, Progress progress) {
        this.directory = directory;
        this.progress = progress;
    }

    ObjectPath directory() {
        return directory;
    }

    /** The number of entries in this attempt. */
    int received() {
        return received;
    }

    void accept(String name, Kind kind, @Nullable Attributes exact) throws IOException {
        if (++received > ENTRIES_MAX) {
            throw new LarderException(
                    Reason.BAD_REPLY, directory + " has more than " + ENTRIES_MAX + " entries, which is the limit");
        }
        if (!Names.isShowable(name)) {
            skipped++;
            example = name.substring(0, Math.min(name.length(), EXAMPLE_CHARS_MAX));
            return;
        }
        DirectoryEntry earlier = entries.get(name);
        if (earlier == null || (kind == Kind.DIRECTORY && earlier.kind() != Kind.DIRECTORY)) {
            entries.put(name, new DirectoryEntry(name, kind));
            attributes.compute(name, (key, replaced) -> exact);
        }
    }

    /**
     * The sink for one attempt. Only entries beyond what earlier attempts brought count as progress, or a listing that
     * always breaks off at the same place would be retried for ever.
     */
    Origin.ListingSink attempt() {
        int before = Math.max(furthest, received);
        furthest = before;
        entries.clear();
        attributes.clear();
        received = 0;
        skipped = 0;
        return (name, kind, exact) -> {
            accept(name, kind, exact);
            if (received > before) {
                progress.advance();
            }
        };
    }

    /** Called once the listing is known to be complete. */
    Listing finish(Stamp sent) {
        if (skipped > 0) {
            log.warn(
                    "{} names in {} cannot be shown (too long, or not one plain name), such as '{}'",
                    skipped,
                    directory,
                    Names.printable(example));
        }
        return Listing.of(entries.values(), sent);
    }

    @Nullable
    Attributes attributesOf(String name) {
        return attributes.get(name);
    }
}
