package org.larderfs.daemon.cli;

import java.io.File;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import org.larderfs.internal.util.Names;

/** The user's end of a command. */
final class Terminal {
    static final int STDOUT = 1;
    static final int STDERR = 2;

    record Size(int rows, int columns) {}

    private Terminal() {}

    static void problem(String message) {
        System.err.println("larder: " + Names.printable(message));
    }

    static boolean isTerminal(int descriptor) {
        try {
            String device = Files.readSymbolicLink(Path.of("/proc/self/fd/" + descriptor))
                    .toString();
            return device.matches("/dev/(pts/|tty|console).*") && !"dumb".equals(System.getenv("TERM"));
        } catch (IOException e) {
            return false;
        }
    }

    /** Of the controlling terminal; the classic size if that is unknown. */
    static Size size() {
        Size classic = new Size(24, 80);
        try {
            Process stty = new ProcessBuilder("stty", "size")
                    .redirectInput(new File("/dev/tty"))
                    .redirectError(ProcessBuilder.Redirect.DISCARD)
                    .start();
            String size = new String(stty.getInputStream().readAllBytes(), StandardCharsets.US_ASCII).strip();
            return size.matches("[1-9]\\d{0,4} [1-9]\\d{0,4}")
                    ? new Size(Integer.parseInt(size.split(" ")[0]), Integer.parseInt(size.split(" ")[1]))
                    : classic;
        } catch (IOException e) {
            return classic;
        }
    }
}
