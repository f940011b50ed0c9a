package org.larderfs.daemon.fuse;

import java.io.IOException;
import java.nio.file.attribute.FileTime;
import java.time.Instant;
import java.util.concurrent.TimeUnit;
import jnr.ffi.Pointer;
import org.larderfs.Changes;
import org.larderfs.Larder;
import org.larderfs.LarderFile;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import ru.serce.jnrfuse.ErrorCodes;

/** Changing names, times and modes. What no origin can store is refused plainly. */
final class ChangeOperations {
    private static final long UTIME_NOW = (1L << 30) - 1;
    private static final long UTIME_OMIT = (1L << 30) - 2;
    private static final int UNCHANGED = -1;

    private final Larder larder;
    private final Changes changes;
    private final Presentation presentation;

    ChangeOperations(Larder larder, Changes changes, Presentation presentation) {
        this.larder = larder;
        this.changes = changes;
        this.presentation = presentation;
    }

    void addTo(Operations operations) {
        operations.on(
                operations.table.mkdir,
                request -> done(() -> changes.makeDirectory(request.text(0), (int) request.number(1))));
        operations.on(operations.table.rmdir, request -> done(() -> changes.removeDirectory(request.text(0))));
        operations.on(operations.table.unlink, request -> done(() -> changes.delete(request.text(0))));
        operations.on(
                operations.table.symlink,
                request -> orIfUnsupported(
                        ErrorCodes.EPERM(), () -> changes.makeSymlink(request.text(1), request.text(0))));
        // On EXDEV, mv copies and deletes.
        operations.on(
                operations.table.rename,
                request -> orIfUnsupported(ErrorCodes.EXDEV(), () -> changes.rename(request.text(0), request.text(1))));
        operations.on(
                operations.table.chmod,
                request -> setAttribute(request, () -> changes.setMode(request.text(0), (int) request.number(1))));
        operations.on(operations.table.utimens, this::utimens);
        operations.on(operations.table.chown, this::chown);
        operations.on(operations.table.link, request -> -ErrorCodes.EPERM());
        operations.on(operations.table.mknod, request -> -ErrorCodes.EPERM());
    }

    /** Path, then access and modification time as two timespecs. Access times are not kept. */
    private int utimens(Request request) throws IOException {
        Pointer times = request.pointer(1);
        long nanos = times.getLongLong(3 * Long.BYTES);
        if (nanos == UTIME_OMIT) {
            return 0;
        }
        Instant time =
                nanos == UTIME_NOW ? Instant.now() : Instant.ofEpochSecond(times.getLongLong(2 * Long.BYTES), nanos);
        return setAttribute(
                request,
                () -> changes.setTime(request.text(0), FileTime.from(time).to(TimeUnit.NANOSECONDS)));
    }

    /** Path, user, group. Everything belongs to the mount's owner. */
    private int chown(Request request) {
        int uid = (int) request.number(1);
        int gid = (int) request.number(2);
        boolean same =
                (uid == UNCHANGED || uid == presentation.uid()) && (gid == UNCHANGED || gid == presentation.gid());
        return same ? 0 : -ErrorCodes.EPERM();
    }

    private int setAttribute(Request request, Node.Change change) throws IOException {
        Node node = request.node();
        if (node.attributes().kind() == Kind.FILE) {
            try (LarderFile file = larder.open(request.text(0))) {
                return node.change(file, change);
            }
        }
        change.apply();
        node.update(larder.stat(request.text(0)));
        return 0;
    }

    private static int done(Node.Change change) throws IOException {
        change.apply();
        return 0;
    }

    private static int orIfUnsupported(int errno, Node.Change change) throws IOException {
        try {
            return done(change);
        } catch (LarderException e) {
            if (e.reason() != Reason.UNSUPPORTED) {
                throw e;
            }
            return -errno;
        }
    }
}
