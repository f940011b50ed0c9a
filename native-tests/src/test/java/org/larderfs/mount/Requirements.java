package org.larderfs.mount;

import org.junit.jupiter.api.Assumptions;

/** What some tests need of the machine. A test that must be skipped says so where nobody can miss it. */
public final class Requirements {
    private Requirements() {}

    public static void root() {
        need(System.getProperty("user.name").equals("root"), "it needs root");
    }

    public static void need(boolean present, String reason) {
        if (!present) {
            StackTraceElement test = StackWalker.getInstance()
                    .walk(frames -> frames.filter(frame -> frame.getClassName().endsWith("Test"))
                            .findFirst())
                    .orElseThrow()
                    .toStackTraceElement();
            System.err.printf("%n*** SKIPPED %s: %s ***%n%n", test, reason);
        }
        Assumptions.assumeTrue(present, reason);
    }
}
