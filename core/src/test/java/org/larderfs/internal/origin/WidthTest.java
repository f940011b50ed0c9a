package org.larderfs.internal.origin;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;

class WidthTest {
    private static final double MIB = 1 << 20;
    private static final long STEP_NANOS = 10_000_000;

    private final Width width = new Width(128, 0);
    private long nanos;
    private double bytes;

    @Test
    void aSlowSharedLinkGetsFewConnections() {
        run(10, 4 * MIB, 4 * MIB);
        assertThat(run(60, 4 * MIB, 4 * MIB)).isLessThan(3);
    }

    @Test
    void slowConnectionsOnAWideLinkGetMany() {
        run(10, MIB, 1000 * MIB);
        assertThat(run(60, MIB, 1000 * MIB)).isGreaterThan(0.85 * Width.MAX);
    }

    @Test
    void itWidensUntilTheLinkIsFullAndNoFurther() {
        run(2, 20 * MIB, 600 * MIB);
        assertThat(run(20, 20 * MIB, 600 * MIB)).isBetween(30.0, 40.0);
    }

    @Test
    void itWidensAgainWhenTheLinkGetsBetter() {
        run(20, 4 * MIB, 4 * MIB);
        run(15, 10 * MIB, 2000 * MIB);
        assertThat(width.value()).isEqualTo(Width.MAX);
    }

    /** Keeps the width in full use on a link, and returns its mean. */
    private double run(int seconds, double perConnection, double perLink) {
        int steps = (int) (seconds * 1e9 / STEP_NANOS);
        long sum = 0;
        for (int step = 0; step < steps; step++) {
            int running = width.value();
            sum += running;
            nanos += STEP_NANOS;
            bytes += Math.min(perLink, running * perConnection) * STEP_NANOS / 1e9;
            width.observe(nanos, running, (long) bytes, (long) (bytes / MIB));
        }
        return (double) sum / steps;
    }
}
