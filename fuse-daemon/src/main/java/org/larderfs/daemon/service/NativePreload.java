package org.larderfs.daemon.service;

import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.larderfs.daemon.fuse.LibC;
import org.larderfs.internal.task.Pools;
import org.larderfs.internal.util.DiskCalls;

/**
 * Binds the native libraries on a second core while the first parses the command line. That takes a quarter of a
 * second, because jnr generates the code of each call.
 */
public final class NativePreload {
    private NativePreload() {}

    /** Wait for the result before exiting, or a library that is half unpacked stays in the temporary directory. */
    public static CompletableFuture<Void> startFor(List<String> arguments) {
        boolean mountsHere =
                arguments.indexOf("mount") == 0 && (Background.isChild() || !arguments.contains("--daemon"));
        return mountsHere
                ? CompletableFuture.runAsync(
                        NativePreload::load,
                        work -> Pools.thread("preload", work).start())
                : CompletableFuture.completedFuture(null);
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
