package org.larderfs.daemon.service;

import java.io.File;
import java.io.IOException;
import java.lang.ProcessBuilder.Redirect;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.larderfs.daemon.control.Exit;
import org.larderfs.daemon.fuse.LibC;
import org.larderfs.internal.util.Names;

/**
 * {@code --daemon}. A JVM cannot fork, so it starts itself again and waits. The child shares its standard error, on
 * which it explains a failed start, and lets go of it once the mount answers.
 */
public final class Background {
    private static final String CHILD = "LARDER_DETACHED";
    private static final int READY = 0;

    private Background() {}

    /** This process's command line, byte for byte: the JVM's own arguments replace what is not UTF-8. */
    public static List<String> commandLine() throws IOException {
        String text = Names.fromBytes(Files.readAllBytes(Path.of("/proc/self/cmdline")));
        return List.of(text.substring(0, text.length() - 1).split("\0", -1));
    }

    public static boolean isChild() {
        return System.getenv(CHILD) != null;
    }

    /** Returns 0 once the child's mount answers, or the status with which it gave up. */
    public static int start() throws IOException, InterruptedException {
        ProcessBuilder builder = new ProcessBuilder(Inheritance.ownCommand())
                .redirectInput(new File("/dev/null"))
                .redirectError(Redirect.INHERIT);
        builder.environment().put(CHILD, "1");
        Process child = builder.start();
        for (int b = child.getInputStream().read();
                b >= 0;
                b = child.getInputStream().read()) {
            if (b == READY) {
                return Exit.DONE;
            }
        }
        int status = child.waitFor();
        if (status != Exit.FAILED && status != Exit.USAGE) {
            throw new IOException("the daemon ended with status " + status + "; run it without --daemon to see why");
        }
        return status;
    }

    /** Only after the mount is made: the automounter lets through just the process group that it started. */
    static void detach() {
        LibC libc = LibC.CALLS;
        libc.setsid();
        libc.chdir(LibC.string("/"));
        int nothing = libc.open(LibC.string("/dev/null"), LibC.O_RDWR);
        libc.dup2(nothing, 2);
        // Under a supervisor, it is the supervisor for which the command waits.
        if (!Inheritance.isChildOfLarder()) {
            libc.write(1, new byte[] {READY}, 1);
        }
        libc.dup2(nothing, 1);
        libc.close(nothing);
    }
}
