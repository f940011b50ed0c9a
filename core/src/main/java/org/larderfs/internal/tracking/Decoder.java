package org.larderfs.internal.tracking;

import java.nio.ByteBuffer;
import org.larderfs.internal.util.Names;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;
import org.larderfs.model.UnixAttributes;
import org.larderfs.model.Version;

/** Reads what an {@link Encoder} wrote. The bytes have passed their checksum, so a misfit is a bug and unchecked. */
public final class Decoder {
    private final ByteBuffer buffer;

    Decoder(ByteBuffer buffer) {
        this.buffer = buffer;
    }

    public static Decoder of(byte[] bytes) {
        return new Decoder(ByteBuffer.wrap(bytes));
    }

    public boolean hasMore() {
        return buffer.hasRemaining();
    }

    public int remaining() {
        return buffer.remaining();
    }

    /** So many bytes, which have no length before them. */
    public byte[] getRaw(int length) {
        byte[] bytes = new byte[length];
        buffer.get(bytes);
        return bytes;
    }

    public int getByte() {
        return buffer.get();
    }

    public boolean getFlag() {
        return buffer.get() != 0;
    }

    public int getInt() {
        return buffer.getInt();
    }

    public long getLong() {
        return buffer.getLong();
    }

    public byte[] getBytes() {
        return getRaw(buffer.getInt());
    }

    public String getText() {
        return Names.fromBytes(getBytes());
    }

    public ObjectPath getPath() {
        try {
            return ObjectPath.of(getText());
        } catch (LarderException e) {
            throw new IllegalStateException("a stored path is not valid", e);
        }
    }

    public int[] getInts() {
        int[] values = new int[buffer.getInt()];
        for (int i = 0; i < values.length; i++) {
            values[i] = buffer.getInt();
        }
        return values;
    }

    public Kind getKind() {
        return switch (getByte()) {
            case 'f' -> Kind.FILE;
            case 'd' -> Kind.DIRECTORY;
            case 'l' -> Kind.SYMLINK;
            default -> throw new IllegalStateException("a stored kind is not valid");
        };
    }

    public UnixAttributes.Special getSpecial() {
        return switch (getByte()) {
            case '-' -> UnixAttributes.Special.NONE;
            case 'p' -> UnixAttributes.Special.FIFO;
            case 's' -> UnixAttributes.Special.SOCKET;
            default -> throw new IllegalStateException("a stored type of file is not valid");
        };
    }

    public Attributes getAttributes() {
        UnixAttributes unix = UnixAttributes.NONE;
        if (buffer.get(buffer.position()) == Encoder.UNIX_MARK) {
            buffer.get();
            unix = new UnixAttributes(getSpecial(), getInt(), getInt(), getInt(), getLong());
        }
        return new Attributes(
                getKind(), getLong(), getLong(), getInt(), new Version(getText(), getFlag()), getText(), unix);
    }
}
