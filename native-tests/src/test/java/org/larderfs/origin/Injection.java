package org.larderfs.origin;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.larderfs.internal.util.IoAction;
import org.larderfs.mount.Requirements;
import org.larderfs.servers.ServerProcess;

/** Has strace change the results of the calling thread's system calls. Faults are in the syntax of its {@code --inject}. */
final class Injection {
    private Injection() {}

    static void during(String fault, IoAction calls) throws IOException {
        trace("--trace=all", fault, calls);
    }

    /** Only the calls on this path are changed. */
    static void during(Path path, String fault, IoAction calls) throws IOException {
        trace("-P" + path, fault, calls);
    }

    private static void trace(String filter, String fault, IoAction calls) throws IOException {
        Requirements.root();
        Path thread = Files.readSymbolicLink(Path.of("/proc/thread-self")).getFileName();
        Process strace = new ProcessBuilder(
                        ServerProcess.program("strace"), "-o/dev/null", "-p" + thread, filter, "--inject=" + fault)
                .start();
        try {
            assertThat(strace.errorReader().readLine()).endsWith("attached");
            calls.run();
        } finally {
            strace.toHandle().destroy();
            strace.onExit().join();
        }
    }
}
