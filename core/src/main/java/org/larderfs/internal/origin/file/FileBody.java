package org.larderfs.internal.origin.file;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import org.larderfs.internal.origin.Body;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Range;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** A range of a file. Files change in place, so every piece is followed by a stat before it is handed on. */
final class FileBody implements Body {
    private static final Logger LOG = LoggerFactory.getLogger(FileBody.class);

    private final Tree tree;
    private final ObjectPath path;
    private final Path file;
    private final Attributes expected;
    private final Range range;
    private final FileChannel channel;
    private long position;

    FileBody(Tree tree, ObjectPath path, Path file, Attributes expected, Range range) throws IOException {
        this.tree = tree;
        this.path = path;
        this.file = file;
        this.expected = expected;
        this.range = range;
        position = range.offset();
        // Also keeps us from opening a FIFO, which would wait for a writer.
        if (!FileStat.of(file).matches(expected)) {
            throw Tree.changed(path);
        }
        channel = FileChannel.open(file, StandardOpenOption.READ, LinkOption.NOFOLLOW_LINKS);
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
            int count = channel.read(into, position);
            FileStat after = FileStat.ifExists(file);
            if (count < 0 || after == null || !after.matches(expected)) {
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
        try {
            channel.close();
        } catch (IOException e) {
            LOG.debug("closing {} failed", path, e);
        }
    }
}
