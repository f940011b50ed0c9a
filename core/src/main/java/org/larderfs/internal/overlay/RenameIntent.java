package org.larderfs.internal.overlay;

import java.util.List;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.WritableOrigin;
import org.larderfs.internal.tracking.Decoder;
import org.larderfs.internal.tracking.Encoder;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;

/**
 * A rename that the origin has been, or is about to be, asked for.
 *
 * @param move what the origin is asked
 * @param wanted the name that the program gave. The move has a conflict name instead if another writer's file has it.
 * @param mtimeNanos the time that programs saw, which they should still see afterwards; likewise {@code mode}
 * @param result what is at the new name; null until the origin has confirmed the move and the old target is forgotten
 */
record RenameIntent(
        long id,
        WritableOrigin.Move move,
        ObjectPath wanted,
        long mtimeNanos,
        int mode,
        @Nullable Attributes result) {
    static RenameIntent read(long id, Decoder in) {
        WritableOrigin.Move move =
                new WritableOrigin.Move(in.getPath(), in.getAttributes(), in.getPath(), optional(in), true);
        return new RenameIntent(id, move, in.getPath(), in.getLong(), in.getInt(), optional(in));
    }

    private static @Nullable Attributes optional(Decoder in) {
        return in.getFlag() ? in.getAttributes() : null;
    }

    Encoder write() {
        Encoder out = new Encoder()
                .putText(from().text())
                .putAttributes(move.source())
                .putText(to().text());
        putOptional(out, move.replaces());
        out.putText(wanted.text()).putLong(mtimeNanos).putInt(mode);
        putOptional(out, result);
        return out;
    }

    private static void putOptional(Encoder out, @Nullable Attributes attributes) {
        out.putFlag(attributes != null);
        if (attributes != null) {
            out.putAttributes(attributes);
        }
    }

    RenameIntent confirmed(Attributes now) {
        return new RenameIntent(id, move, wanted, mtimeNanos, mode, now);
    }

    ObjectPath from() {
        return move.from();
    }

    ObjectPath to() {
        return move.to();
    }

    boolean isOfDirectory() {
        return move.source().kind() == Kind.DIRECTORY;
    }

    List<ObjectPath> paths() {
        return List.of(from(), to(), wanted);
    }
}
