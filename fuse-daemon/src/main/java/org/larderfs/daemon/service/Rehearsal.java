package org.larderfs.daemon.service;

import java.io.IOException;
import java.nio.ByteBuffer;
import org.larderfs.Larder;
import org.larderfs.LarderFile;
import org.larderfs.daemon.config.MountConfig;
import org.larderfs.stats.Status;

/** A daemon's start and first read, without the mount, so that their classes get loaded. */
public final class Rehearsal {
    private Rehearsal() {}

    public static Status run(MountConfig config, String path) throws IOException {
        Logs.configure(config, false);
        try (Larder larder = Larder.open(config.settings());
                LarderFile file = larder.open(path)) {
            larder.list("");
            ByteBuffer buffer = ByteBuffer.allocateDirect(128 << 10);
            long offset = 0;
            while (offset < file.attributes().sizeBytes()) {
                offset += file.read(buffer.clear(), offset);
            }
            Summary.line(larder.status());
            return larder.status();
        }
    }
}
