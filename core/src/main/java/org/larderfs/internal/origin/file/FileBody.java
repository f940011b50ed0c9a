package org.larderfs.internal.origin.file;

import java.io.IOException;
import java.nio.ByteBuffer;
import org.larderfs.internal.origin.Body;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Range;

/** A range of a file. Files change in place, so every piece is followed by a stat before it is handed on. */
final class FileBody implements Body {
    private final Tree tree;
    private final ObjectPath path;
    private final Attributes expected;
    private final Range range;
    private final boolean mayGrow;
    private final long rootDevice;
    private final UnixFile file;
    private long position;

    FileBody(Tree tree, DirectoryName place, Attributes expected, Range range, boolean mayGrow) throws IOException {
        this.mayGrow = mayGrow;
        this.rootDevice = place.rootDevice();
        this.tree = tree;
        this.path = place.path();
        this.expected = expected;
        this.range = range;
        position = range.offset();
        FileStat stat = place.stat();
        if (!stat.isRegular() || !holdsExpected(stat)) {
            throw Tree.changed(path);
        }
        file = place.open(UnixFile.OpenFor.READ);
    }

    private boolean holdsExpected(FileStat stat) {
        return stat.isVersion(expected)
                || (mayGrow
                        && stat.sizeBytes() > expected.sizeBytes()
                        && stat.unix(rootDevice).fileId() == expected.unix().fileId());
    }

    @Override
    public Range range() {
        return range;
    }

    @Override
    public boolean validated() {
        return true;
    }

    @Override
    public void read(ByteBuffer into) throws IOException {
        int start = into.position();
        try {
            int count = file.read(into, position);
            if ((count == 0 && into.hasRemaining()) || !holdsExpected(file.stat())) {
                throw Tree.changed(path);
            }
            position += count;
        } catch (IOException e) {
            into.position(start);
            throw tree.explain(path, e);
        }
    }

    @Override
    public void close() {
        file.close();
    }
}
