package org.larderfs.internal.engine;

import java.io.IOException;
import org.larderfs.Larder;
import org.larderfs.LarderFile;
import org.larderfs.internal.overlay.DraftHandle;
import org.larderfs.internal.overlay.DraftHandles;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/** Carries files that are deleted but still open from one run of the daemon to the next. */
public final class NamelessFiles {
    private final CloseGuard gate;
    private final DraftHandles handles;

    NamelessFiles(CloseGuard gate, DraftHandles handles) {
        this.gate = gate;
        this.handles = handles;
    }

    public static NamelessFiles of(Larder larder) {
        return ((LarderImpl) larder).namelessFiles();
    }

    /** Makes the file's content durable as it is now, and returns a token for the next run. */
    public long keepForNextRun(LarderFile file) throws IOException {
        if (((LarderFileImpl) file).descriptor() instanceof DraftHandle handle) {
            return gate.call(handle::keepForNextRun);
        }
        throw new LarderException(
                Reason.INVALID, "the file is a version of the origin's, and has no content of its own");
    }

    /** Opens it for reading. Fails as {@code STALE} if the last run has not kept it. */
    public LarderFile resume(long token) throws IOException {
        return gate.call(() -> new LarderFileImpl(gate, handles.resume(token)));
    }

    /** Frees what the last run has kept and nobody has resumed. */
    public void dropUnresumed() throws IOException {
        gate.run(handles::dropUnresumed);
    }
}
