package org.larderfs.daemon.fuse;

import java.io.IOException;
import java.nio.file.Path;
import java.util.List;

/** Finds out whether this user can mount, by mounting nothing for an instant. */
public final class TrialMount {
    private TrialMount() {}

    /** Returns whether the kernel can hand a dead daemon's requests to the next one. */
    public static boolean canResend(LibFuse fuse, Path emptyDirectory, boolean allowOther) throws IOException {
        FuseDevice device = FuseDevice.mount(
                fuse, emptyDirectory, List.of("subtype=larder-trial", "ro", allowOther ? "allow_other" : "noexec"));
        // First, so that a program which has come across the mount gets an error instead of waiting for an answer.
        LibC.CALLS.close(device.descriptor());
        Unmounter.detach(emptyDirectory);
        return device.offer().canResend();
    }
}
