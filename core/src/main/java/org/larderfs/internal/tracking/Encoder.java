package org.larderfs.internal.tracking;

import java.nio.ByteBuffer;
import java.util.Arrays;
import org.larderfs.internal.util.Names;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.larderfs.model.UnixAttributes;

/** Builds a key or a value. Numbers are big-endian, so that keys sort by them. */
public final class Encoder {
    static final byte UNIX_MARK = 'u';

    private ByteBuffer buffer = ByteBuffer.allocate(48);

    public Encoder putByte(int value) {
        room(1).put((byte) value);
        return this;
    }

    public Encoder putFlag(boolean value) {
        return putByte(value ? 1 : 0);
    }

    public Encoder putInt(int value) {
        room(4).putInt(value);
        return this;
    }

    public Encoder putLong(long value) {
        room(8).putLong(value);
        return this;
    }

    public Encoder putRaw(byte[] bytes, int length) {
        room(length).put(bytes, 0, length);
        return this;
    }

    public Encoder putBytes(byte[] bytes) {
        return putInt(bytes.length).putRaw(bytes, bytes.length);
    }

    public Encoder putText(String text) {
        return putBytes(Names.toBytes(text));
    }

    public Encoder putInts(int[] values) {
        putInt(values.length);
        for (int value : values) {
            putInt(value);
        }
        return this;
    }

    public Encoder putKind(Kind kind) {
        return putByte(
                switch (kind) {
                    case FILE -> 'f';
                    case DIRECTORY -> 'd';
                    case SYMLINK -> 'l';
                });
    }

    public Encoder putSpecial(UnixAttributes.Special special) {
        return putByte(
                switch (special) {
                    case NONE -> '-';
                    case FIFO -> 'p';
                    case SOCKET -> 's';
                });
    }

    /** Unix attributes go first, behind a mark that is no kind's letter, and only if there are any. */
    public Encoder putAttributes(Attributes attributes) {
        UnixAttributes unix = attributes.unix();
        if (!unix.equals(UnixAttributes.NONE)) {
            putByte(UNIX_MARK).putSpecial(unix.special()).putInt(unix.uid()).putInt(unix.gid());
            putInt(unix.links()).putLong(unix.fileId());
        }
        return putKind(attributes.kind())
                .putLong(attributes.sizeBytes())
                .putLong(attributes.mtimeNanos())
                .putInt(attributes.mode())
                .putText(attributes.version().tag())
                .putFlag(attributes.version().provisional())
                .putText(attributes.linkTarget());
    }

    public byte[] toBytes() {
        return Arrays.copyOf(buffer.array(), buffer.position());
    }

    private ByteBuffer room(int bytes) {
        if (buffer.remaining() < bytes) {
            buffer = ByteBuffer.allocate(2 * buffer.position() + bytes).put(buffer.flip());
        }
        return buffer;
    }
}
