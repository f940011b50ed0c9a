package org.larderfs.daemon.fuse;

import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;

/** What the signals that a thread has not taken yet will do to it. */
enum PendingSignal {
    /** None, or one after which the program means to go on: a timer, a child's end, a new window size. */
    HARMLESS,
    /** SIGINT or SIGTERM, for which the program has a handler. */
    ASKS_TO_END,
    FATAL,
    /** The daemon cannot see that thread. */
    UNKNOWN;

    /** SIGINT and SIGTERM. */
    private static final long ENDING = mask(2, 15);

    /** Those that end no program, even without a handler: SIGCHLD to SIGURG, and SIGWINCH. */
    private static final long NEVER_FATAL = mask(17, 18, 19, 20, 21, 22, 23, 28);

    static PendingSignal of(int thread) {
        try {
            return parse(Files.readAllLines(Path.of("/proc/" + thread + "/status"), StandardCharsets.ISO_8859_1));
        } catch (IOException e) {
            return UNKNOWN;
        }
    }

    static PendingSignal parse(List<String> status) {
        long pending = (field(status, "SigPnd:") | field(status, "ShdPnd:"))
                & ~field(status, "SigBlk:")
                & ~field(status, "SigIgn:");
        if ((pending & ~field(status, "SigCgt:") & ~NEVER_FATAL) != 0) {
            return FATAL;
        }
        return (pending & ENDING) != 0 ? ASKS_TO_END : HARMLESS;
    }

    private static long field(List<String> status, String name) {
        return status.stream()
                .filter(line -> line.startsWith(name))
                .mapToLong(line ->
                        Long.parseUnsignedLong(line.substring(name.length()).strip(), 16))
                .findFirst()
                .orElse(0);
    }

    private static long mask(int... signals) {
        return Arrays.stream(signals).mapToLong(signal -> 1L << (signal - 1)).sum();
    }
}
