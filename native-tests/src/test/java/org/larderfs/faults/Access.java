package org.larderfs.faults;

import java.io.ByteArrayOutputStream;
import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.StandardOpenOption;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.larderfs.Larder;
import org.larderfs.LarderFile;
import org.larderfs.WritableFile;
import org.larderfs.model.Range;
import org.larderfs.mount.Mount;

/** Files through the library or through a mount, so that one workload serves both. */
interface Access {
    /** An open file. */
    interface Handle extends Closeable {
        long size() throws IOException;

        /** Short only at the end of the file. */
        byte[] read(long offset, int length) throws IOException;

        default List<byte[]> read(List<Range> ranges) throws IOException {
            List<byte[]> parts = new ArrayList<>();
            for (Range range : ranges) {
                parts.add(read(range.offset(), (int) range.length()));
            }
            return parts;
        }

        void write(long offset, byte[] data) throws IOException;

        void sync() throws IOException;
    }

    Handle open(String path, boolean write) throws IOException;

    /** Reads as a stream does, until the file ends. */
    default byte[] readAll(String path) throws IOException {
        ByteArrayOutputStream all = new ByteArrayOutputStream();
        try (Handle file = open(path, false)) {
            for (byte[] part; (part = file.read(all.size(), 128 << 10)).length > 0; ) {
                all.write(part);
            }
        }
        return all.toByteArray();
    }

    static Access to(Larder larder) {
        return (path, write) -> new InLibrary(write ? larder.changes().open(path) : larder.open(path));
    }

    static Access to(Mount mount) {
        return (path, write) -> new InMount(
                FileChannel.open(mount.file(path), write ? StandardOpenOption.WRITE : StandardOpenOption.READ));
    }

    record InLibrary(LarderFile file) implements Handle {
        @Override
        public long size() {
            return file.attributes().sizeBytes();
        }

        @Override
        public byte[] read(long offset, int length) throws IOException {
            ByteBuffer into = ByteBuffer.allocate(length);
            return Arrays.copyOf(into.array(), file.read(into, offset));
        }

        @Override
        public List<byte[]> read(List<Range> ranges) throws IOException {
            ByteBuffer into = ByteBuffer.allocate((int) Range.total(ranges));
            file.readv(ranges, into);
            into.flip();
            List<byte[]> parts =
                    ranges.stream().map(range -> new byte[(int) range.length()]).toList();
            parts.forEach(into::get);
            return parts;
        }

        @Override
        public void write(long offset, byte[] data) throws IOException {
            ((WritableFile) file).write(ByteBuffer.wrap(data), offset);
        }

        @Override
        public void sync() throws IOException {
            ((WritableFile) file).sync();
        }

        @Override
        public void close() throws IOException {
            file.close();
        }
    }

    record InMount(FileChannel file) implements Handle {
        @Override
        public long size() throws IOException {
            return file.size();
        }

        @Override
        public byte[] read(long offset, int length) throws IOException {
            ByteBuffer into = ByteBuffer.allocate(length);
            for (int count = 0; count >= 0 && into.hasRemaining(); ) {
                count = file.read(into, offset + into.position());
            }
            return Arrays.copyOf(into.array(), into.position());
        }

        @Override
        public void write(long offset, byte[] data) throws IOException {
            for (ByteBuffer from = ByteBuffer.wrap(data); from.hasRemaining(); ) {
                file.write(from, offset + from.position());
            }
        }

        @Override
        public void sync() throws IOException {
            file.force(true);
        }

        @Override
        public void close() throws IOException {
            file.close();
        }
    }
}
