package org.larderfs.internal.precache;

import java.util.Arrays;

/**
 * Seconds from now until something is fetched, and until it is ready. Each is base + W + Q + T: the wait for the next
 * free worker, the work ahead shared among all workers, and its own time. The base of checksumming is the end of the
 * fetch, by which time some of the work ahead will be done.
 */
public record Eta(double fetchSeconds, double readySeconds) {
    public static final Eta NOW = new Eta(0, 0);

    /**
     * @param busySeconds what is left for each worker that is busy
     * @param aheadSeconds the work ahead that no worker has yet, for one worker
     */
    static double seconds(double base, int workers, double[] busySeconds, double aheadSeconds, double ownSeconds) {
        double wait = busySeconds.length < workers
                ? 0
                : Arrays.stream(busySeconds).min().orElse(0);
        return base + Math.max(0, wait + aheadSeconds / workers - base) + ownSeconds;
    }

    Eta later(Eta other) {
        return new Eta(Math.max(fetchSeconds, other.fetchSeconds), Math.max(readySeconds, other.readySeconds));
    }
}
