package org.larderfs.internal.origin;

import java.time.Duration;

/**
 * What the user allows the traffic with the origin.
 *
 * @param timeout how long a request may make no progress, retries included
 * @param connections the most requests at once
 * @param bytesPerSecond the most in each direction, or {@link #ANY_BANDWIDTH}
 */
public record Limits(Duration timeout, int connections, long bytesPerSecond) {
    public static final long ANY_BANDWIDTH = Long.MAX_VALUE;

    public static Limits of(Duration timeout) {
        return new Limits(timeout, OriginSettings.REQUESTS_MAX, ANY_BANDWIDTH);
    }
}
