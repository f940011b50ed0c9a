package org.larderfs.internal.origin.http;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.stream.Stream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;

class ValidatorsTest {
    private static final long SECOND = 1_700_000_000;

    static Stream<Arguments> tags() {
        long nanos = SECOND * 1_000_000_000 + 123_456_789;
        return Stream.of(
                Arguments.of("nginx", "6553f100-3e8", true),
                Arguments.of("Caddy 2.6", Long.toString(SECOND, 36) + "rs", true),
                Arguments.of("a hash", "0cc175b9c0f1b6a831c399e269772661", true),
                Arguments.of("Apache on a coarse disk", "3e8-" + Long.toHexString(SECOND * 1_000_000), true),
                Arguments.of("Apache", "3e8-" + Long.toHexString(nanos / 1000), false),
                Arguments.of("rclone", Long.toHexString(nanos) + "3e8", false),
                Arguments.of("newer Caddy", Long.toString(nanos, 36) + "rs", false));
    }

    @ParameterizedTest(name = "{0}")
    @MethodSource("tags")
    void aTagIsProvisionalWithinItsSecondUnlessItShowsAFinerClock(String server, String tag, boolean provisional) {
        assertThat(new Validators('"' + tag + '"', SECOND, SECOND)
                        .file(1000)
                        .version()
                        .provisional())
                .isEqualTo(provisional);
        assertThat(new Validators('"' + tag + '"', SECOND, SECOND + 1)
                        .file(1000)
                        .version()
                        .provisional())
                .isFalse();
    }
}
