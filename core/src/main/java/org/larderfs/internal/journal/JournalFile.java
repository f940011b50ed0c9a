package org.larderfs.internal.journal;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.volume.NativeFile;

/** An open journal or blob file. Everything passes through a small direct buffer of the calling thread. */
final class JournalFile implements AutoCloseable {
    private static final ThreadLocal<ByteBuffer> SCRATCH =
            ThreadLocal.withInitial(() -> ByteBuffer.allocateDirect(Extents.EXTENT_BYTES_MAX));

    private final NativeFile file;

    JournalFile(Path path, boolean create) throws IOException {
        file = NativeFile.open(path, create);
    }

    /** Returns the bytes in a buffer that is valid until this thread's next call, or null if the file ends first. */
    @Nullable
    ByteBuffer borrow(long position, int length) throws IOException {
        ByteBuffer scratch = SCRATCH.get().clear();
        return file.read(scratch, 0, length, position) ? scratch.limit(length) : null;
    }

    boolean read(ByteBuffer into, long position) throws IOException {
        ByteBuffer bytes = borrow(position, into.remaining());
        if (bytes != null) {
            into.put(bytes);
        }
        return bytes != null;
    }

    /** Writes the buffers one after the other, and leaves their positions alone. */
    void write(long position, ByteBuffer... parts) throws IOException {
        ByteBuffer scratch = SCRATCH.get().clear();
        long at = position;
        for (ByteBuffer part : parts) {
            for (int done = 0; done < part.remaining(); ) {
                int count = Math.min(scratch.remaining(), part.remaining() - done);
                scratch.put(part.slice(part.position() + done, count));
                done += count;
                if (!scratch.hasRemaining()) {
                    file.write(scratch, 0, scratch.position(), at);
                    at += scratch.position();
                    scratch.clear();
                }
            }
        }
        file.write(scratch, 0, scratch.position(), at);
    }

    void dropPages() {
        file.dropPages(0, 0);
    }

    long length() throws IOException {
        return file.length();
    }

    void truncate(long length) throws IOException {
        file.truncate(length);
    }

    @Override
    public void close() {
        file.close();
    }
}
