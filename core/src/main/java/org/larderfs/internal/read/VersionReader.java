package org.larderfs.internal.read;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import org.larderfs.internal.block.Block;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.metadata.InodeCache;
import org.larderfs.internal.util.ReadCounters;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;

/**
 * A descriptor. It pins one version, and every byte that it returns is of that version: from a block, from the journal,
 * or from the origin once validated. Thread-safe.
 */
public final class VersionReader implements Descriptor {
    private final OpenVersion file;
    private final CachedVersion content;
    private final Attributes attributes;
    private final ReadPath readPath;
    private final VectorReader vectors;
    private final InodeCache inodes;
    private final ReadCounters counters;
    private final ReadListener listener;

    VersionReader(
            OpenVersion file,
            Attributes attributes,
            ReadPath readPath,
            VectorReader vectors,
            InodeCache inodes,
            ReadCounters counters,
            ReadListener listener) {
        this.file = file;
        this.content = file.content();
        this.attributes = attributes;
        this.readPath = readPath;
        this.vectors = vectors;
        this.inodes = inodes;
        this.counters = counters;
        this.listener = listener;
    }

    @Override
    public Attributes attributes() {
        return attributes;
    }

    @Override
    public boolean isCached() {
        return readPath.isCached(content);
    }

    @Override
    public boolean isCurrent() {
        Attributes known = inodes.lastKnown(content.originRef().path());
        return known != null
                && known.sameContent(attributes)
                && known.mode() == attributes.mode()
                && known.mtimeNanos() == attributes.mtimeNanos();
    }

    public CachedVersion content() {
        return content;
    }

    /** Fills the buffer, or up to the end of the file, and returns the count. After a failure its position is unmoved. */
    @Override
    public int read(ByteBuffer into, long offset) throws IOException {
        requireUsable(into);
        if (offset < 0) {
            throw new LarderException(Reason.INVALID, "a read needs an offset that is not negative");
        }
        long startNanos = System.nanoTime();
        int start = into.position();
        int total = (int) Math.max(0, Math.min(into.remaining(), attributes.sizeBytes() - offset));
        int cached = 0;
        try {
            for (int done = 0; done < total; ) {
                int length = (int) Math.min(total - done, Block.BYTES - (offset + done) % Block.BYTES);
                cached += readPath.read(file, offset + done, into.position(start + done), length) ? length : 0;
                done += length;
            }
        } catch (IOException e) {
            into.position(start);
            throw e;
        }
        into.position(start + total);
        counters.read(cached, total - cached, startNanos);
        listener.read(content, offset, total);
        return total;
    }

    /** Reads the chunks one after the other, and returns their count of bytes. After a failure the position is unmoved. */
    @Override
    public int readv(List<Range> requested, ByteBuffer into) throws IOException {
        requireUsable(into);
        List<Range> chunks = List.copyOf(requested);
        long total = 0;
        for (Range chunk : chunks) {
            total += chunk.length();
            if (chunk.end() > attributes.sizeBytes() || total > into.remaining()) {
                throw new LarderException(
                        Reason.INVALID,
                        chunk.end() > attributes.sizeBytes()
                                ? "a range ends at " + chunk.end() + ", past the end of "
                                        + content.originRef().path()
                                : "the buffer has no room for all the ranges");
            }
        }
        vectors.read(content, chunks, into, (offset, part) -> readPath.read(file, offset, part, part.remaining()));
        into.position(into.position() + (int) total);
        chunks.forEach(chunk -> listener.read(content, chunk.offset(), chunk.length()));
        return (int) total;
    }

    private void requireUsable(ByteBuffer into) throws LarderException {
        if (!file.isOpen() || into.isReadOnly()) {
            throw new LarderException(
                    Reason.INVALID, !file.isOpen() ? "the file is closed" : "a read needs a writable buffer");
        }
    }

    @Override
    public void close() {
        if (file.close()) {
            readPath.closed(file);
            content.close();
        }
    }
}
