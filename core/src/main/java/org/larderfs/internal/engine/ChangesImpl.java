package org.larderfs.internal.engine;

import java.io.IOException;
import java.nio.ByteBuffer;
import org.larderfs.Changes;
import org.larderfs.WritableFile;
import org.larderfs.internal.draft.AttributeUpdate;
import org.larderfs.internal.origin.Owner;
import org.larderfs.internal.overlay.DraftHandle;
import org.larderfs.internal.overlay.Namespace;
import org.larderfs.internal.precache.Precacher;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.LarderException;

/** The public face of the namespace. */
final class ChangesImpl implements Changes {
    private static final int PERMISSION_BITS = 0777;

    private final CloseGuard gate;
    private final Namespace namespace;
    private final Precacher precacher;

    ChangesImpl(CloseGuard gate, Namespace namespace, Precacher precacher) {
        this.precacher = precacher;
        this.gate = gate;
        this.namespace = namespace;
    }

    @Override
    public WritableFile create(String path, int mode) throws IOException {
        return gate.call(
                () -> new Writable(gate, namespace.create(ObjectPath.of(path), mode & PERMISSION_BITS, Owner.NONE)));
    }

    @Override
    public WritableFile open(String path) throws IOException {
        return gate.call(() -> new Writable(gate, namespace.open(ObjectPath.of(path))));
    }

    @Override
    public void delete(String path) throws IOException {
        gate.run(() -> {
            namespace.delete(ObjectPath.of(path));
            precacher.deleted(ObjectPath.of(path));
        });
    }

    @Override
    public void makeDirectory(String path, int mode) throws IOException {
        gate.run(() -> namespace.makeDirectory(ObjectPath.of(path), mode & PERMISSION_BITS, Owner.NONE));
    }

    @Override
    public void removeDirectory(String path) throws IOException {
        gate.run(() -> namespace.removeDirectory(ObjectPath.of(path)));
    }

    @Override
    public void makeSymlink(String path, String target) throws IOException {
        gate.run(() -> namespace.makeSymlink(ObjectPath.of(path), target, Owner.NONE));
    }

    @Override
    public void rename(String from, String to) throws IOException {
        rename(from, to, true);
    }

    void rename(String from, String to, boolean mayReplace) throws IOException {
        gate.run(() -> namespace.rename(ObjectPath.of(from), ObjectPath.of(to), mayReplace));
    }

    WritableFile reopen(LarderFileImpl file) throws IOException {
        if (file.descriptor() instanceof DraftHandle handle) {
            return gate.call(() -> new Writable(gate, handle.reopen(true)));
        }
        throw new LarderException(LarderException.Reason.STALE, "an older version of a file cannot be changed");
    }

    @Override
    public void setTime(String path, long mtimeNanos) throws IOException {
        gate.run(() -> namespace.setAttributes(ObjectPath.of(path), AttributeUpdate.ofTime(mtimeNanos)));
    }

    @Override
    public void setMode(String path, int mode) throws IOException {
        gate.run(() -> namespace.setAttributes(ObjectPath.of(path), AttributeUpdate.ofMode(mode & PERMISSION_BITS)));
    }

    static final class Writable extends LarderFileImpl implements WritableFile {
        private final DraftHandle handle;

        Writable(CloseGuard gate, DraftHandle handle) {
            super(gate, handle);
            this.handle = handle;
        }

        @Override
        public void write(ByteBuffer from, long offset) throws IOException {
            gate.run(() -> handle.write(from, offset));
        }

        @Override
        public void truncate(long sizeBytes) throws IOException {
            gate.run(() -> handle.truncate(sizeBytes));
        }

        @Override
        public void setTime(long mtimeNanos) throws IOException {
            gate.run(() -> handle.setAttributes(AttributeUpdate.ofTime(mtimeNanos)));
        }

        @Override
        public void setMode(int mode) throws IOException {
            gate.run(() -> handle.setAttributes(AttributeUpdate.ofMode(mode & PERMISSION_BITS)));
        }

        @Override
        public void flush() throws IOException {
            gate.run(handle::flush);
        }

        @Override
        public void sync() throws IOException {
            gate.run(handle::sync);
        }
    }
}
