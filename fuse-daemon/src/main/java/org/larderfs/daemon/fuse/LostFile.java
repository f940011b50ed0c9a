package org.larderfs.daemon.fuse;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import org.larderfs.LarderFile;
import org.larderfs.model.Attributes;
import org.larderfs.model.Range;

/** Stands for an open file that did not outlive the last daemon. Every use of its content fails with this errno. */
record LostFile(Attributes attributes, int errno) implements LarderFile {
    /** Fails if a file is a lost one. */
    static LarderFile refuse(LarderFile file) throws Refusal {
        if (file instanceof LostFile lost) {
            throw new Refusal(lost.errno);
        }
        return file;
    }

    @Override
    public boolean isCurrent() {
        return false;
    }

    @Override
    public boolean isCached() {
        return false;
    }

    @Override
    public int read(ByteBuffer into, long offset) throws IOException {
        throw new Refusal(errno);
    }

    @Override
    public int readv(List<Range> ranges, ByteBuffer into) throws IOException {
        throw new Refusal(errno);
    }

    @Override
    public void close() {
        // Nothing of the cache is open.
    }
}
