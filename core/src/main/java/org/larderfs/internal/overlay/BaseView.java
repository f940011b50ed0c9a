package org.larderfs.internal.overlay;

import java.io.Closeable;
import java.io.IOException;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.draft.BaseFiles;
import org.larderfs.internal.draft.BaseReader;
import org.larderfs.internal.read.Descriptor;

/** One descriptor's own reader of a draft's base, so that its reads have their own read-ahead. It follows each upload. */
final class BaseView implements BaseReader, Closeable {
    private record OpenBase(CachedVersion version, Descriptor file) {}

    private final BaseFiles bases;
    private volatile @Nullable OpenBase open;

    BaseView(BaseFiles bases) {
        this.bases = bases;
    }

    @Override
    public Descriptor of(CachedVersion base) throws IOException {
        OpenBase known = open;
        return known != null && known.version() == base ? known.file() : reopen(base);
    }

    private synchronized Descriptor reopen(CachedVersion base) throws IOException {
        OpenBase known = open;
        if (known == null || known.version() != base) {
            close();
            known = new OpenBase(base, bases.openForProgram(base));
            open = known;
        }
        return known.file();
    }

    BaseView another() {
        return new BaseView(bases);
    }

    boolean isUnused() {
        return open == null;
    }

    boolean isWhollyCached(@Nullable CachedVersion base) {
        return base == null || bases.isWhollyCached(base);
    }

    @Override
    public synchronized void close() throws IOException {
        OpenBase known = open;
        open = null;
        if (known != null) {
            known.file().close();
        }
    }
}
