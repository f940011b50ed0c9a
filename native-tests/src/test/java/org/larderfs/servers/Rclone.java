package org.larderfs.servers;

import java.io.IOException;
import java.util.List;

/** {@code rclone serve webdav}, started as the manual advises for a store that others write to. */
public final class Rclone extends WebServer {
    private Rclone() throws IOException {
        super("dav");
    }

    public static Rclone start() throws IOException {
        Rclone rclone = new Rclone();
        rclone.resume();
        return rclone;
    }

    @Override
    protected List<String> command() throws IOException {
        return List.of(
                "rclone",
                "serve",
                "webdav",
                root().toString(),
                "--addr=127.0.0.1:" + port(),
                "--dir-cache-time=0s",
                "--config=" + writeConfiguration(""),
                "--cache-dir=" + home());
    }
}
