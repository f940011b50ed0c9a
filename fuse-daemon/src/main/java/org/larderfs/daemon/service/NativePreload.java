package org.larderfs.daemon.service;

import java.util.List;
import org.larderfs.daemon.fuse.LibC;
import org.larderfs.internal.task.Pools;
import org.larderfs.internal.util.DiskCalls;

/**
 * Binds the native libraries on a second core while the first parses the command line. That takes a quarter of a
 * second, because jnr generates the code of each call.
 */
public final class NativePreload {
    private NativePreload() {}

    public static void startFor(List<String> arguments) {
        if (arguments.indexOf("mount") == 0 && (Background.isChild() || !arguments.contains("--daemon"))) {
            Pools.thread("preload", NativePreload::load).start();
        }
    }

    private static void load() {
        try {
            for (String name : List.of(LibC.class.getName(), "org.lmdbjava.Library", DiskCalls.class.getName())) {
                Class.forName(name);
            }
        } catch (ClassNotFoundException | LinkageError e) {
            // Whoever needs the library meets the failure again, and reports it.
            return;
        }
    }
}
