package org.larderfs.daemon.fuse;

/**
 * Keeps a worker awake for a moment after a reply. A program that reads one small piece after another sends its next
 * request sooner than a sleeping thread would wake. Where that does not pay, it is tried less and less often.
 */
final class SpinWait {
    private static final long WAIT_NANOS = 80_000;
    private static final int SKIPS_MAX = 63;
    private static final int LOOKS_PER_YIELD = 16;

    private final FuseDevice device;
    private int backoff;
    private int skipsLeft;

    SpinWait(FuseDevice device) {
        this.device = device;
    }

    void awaitRequest() {
        if (skipsLeft > 0) {
            skipsLeft--;
            return;
        }
        long deadline = System.nanoTime() + WAIT_NANOS;
        for (int looks = 0; !device.hasRequest(); looks++) {
            if (System.nanoTime() - deadline > 0) {
                skipsLeft = backoff;
                backoff = Math.min(SKIPS_MAX, 2 * backoff + 1);
                return;
            }
            // Whoever else wants this core, the program above all, goes first.
            if (looks % LOOKS_PER_YIELD == 0) {
                Thread.yield();
            }
        }
        backoff = 0;
    }
}
