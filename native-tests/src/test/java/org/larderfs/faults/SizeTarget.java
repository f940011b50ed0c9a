package org.larderfs.faults;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import org.larderfs.daemon.config.Quantities;
import org.larderfs.internal.util.Names;

/** Sizes and durations. */
public final class SizeTarget implements FuzzTarget {
    @Override
    public List<String> samples() {
        return List.of("512MiB", "1.5 TB", "7", "1h 30m", "2 weeks", "0.5s");
    }

    @Override
    public boolean accepts(byte[] input) {
        String text = Names.fromBytes(input);
        return parses(() -> assertThat(Quantities.parseSize(text)).isNotNegative())
                | parses(() ->
                        assertThat(Quantities.parseDuration(text).toNanos()).isNotNegative());
    }

    private static boolean parses(Runnable parse) {
        try {
            parse.run();
            return true;
        } catch (IllegalArgumentException e) {
            assertThat(e).as("advice, not a library's complaint").isExactlyInstanceOf(IllegalArgumentException.class);
            return false;
        }
    }
}
