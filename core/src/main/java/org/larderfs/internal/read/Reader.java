package org.larderfs.internal.read;

import java.io.IOException;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.content.Catalog;
import org.larderfs.internal.metadata.InodeCache;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.internal.util.ReadCounters;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/** Opens files for reading. */
public final class Reader {
    private final InodeCache inodes;
    private final Catalog catalog;
    private final ReadPath readPath;
    private final VectorReader vectors;
    private final ReadCounters counters;
    private final ReadListener listener;

    public Reader(
            InodeCache inodes,
            Catalog catalog,
            ReadPath readPath,
            VectorReader vectors,
            ReadCounters counters,
            ReadListener listener) {
        this.inodes = inodes;
        this.catalog = catalog;
        this.readPath = readPath;
        this.vectors = vectors;
        this.counters = counters;
        this.listener = listener;
    }

    /** Opens the current version of a file. */
    public VersionReader open(ObjectPath path) throws IOException {
        Attributes attributes = inodes.stat(path);
        return switch (attributes.kind()) {
            case FILE -> open(path, attributes);
            case DIRECTORY -> throw new LarderException(Reason.IS_A_DIRECTORY, path + " is a directory");
            case SYMLINK -> throw new LarderException(Reason.INVALID, path + " is a symbolic link");
        };
    }

    public VersionReader open(ObjectPath path, Attributes version) {
        return reader(catalog.open(path, version), version, listener);
    }

    /** Opens a content that the caller has in use. What is read through it is no part of a profile. */
    public VersionReader open(CachedVersion content) {
        return reader(content.retain(), content.originRef().attributes(), (same, offset, length) -> {});
    }

    /** As {@link #open(CachedVersion)}, for a program: its reads belong in a profile. */
    public VersionReader openForProgram(CachedVersion content) {
        return reader(content.retain(), content.originRef().attributes(), listener);
    }

    private VersionReader reader(CachedVersion content, Attributes version, ReadListener hears) {
        return new VersionReader(new OpenVersion(content), version, readPath, vectors, inodes, counters, hears);
    }
}
