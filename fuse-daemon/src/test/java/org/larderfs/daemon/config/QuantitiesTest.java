package org.larderfs.daemon.config;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.assertj.core.api.Assertions.withinPercentage;

import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.constraints.Chars;
import net.jqwik.api.constraints.LongRange;
import net.jqwik.api.constraints.StringLength;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class QuantitiesTest {
    @ParameterizedTest
    @CsvSource({"512MiB,536870912", "10G,10737418240", "1.5 TB,1500000000000", "1kb,1000", "1KIB,1024", "7,7", "7 B,7"})
    void sizes(String text, long bytes) {
        assertThat(Quantities.parseSize(text)).isEqualTo(bytes);
    }

    @ParameterizedTest
    @CsvSource({"500ms,500", "90s,90000", "12H,43200000", "2 weeks,1209600000", "1h 30m,5400000", "0,0", "1.5s,1500"})
    void durations(String text, long millis) {
        assertThat(Quantities.parseDuration(text).toMillis()).isEqualTo(millis);
    }

    @ParameterizedTest
    @ValueSource(strings = {"", "-1G", "1,5G", "G", "1e9", "10Q", "1G1", "9000PiB"})
    void badSizes(String text) {
        assertThatIllegalArgumentException().isThrownBy(() -> Quantities.parseSize(text));
    }

    @ParameterizedTest
    @ValueSource(strings = {"", "60", "-1s", "1 month", "1h30", "never", "s"})
    void badDurations(String text) {
        assertThatIllegalArgumentException().isThrownBy(() -> Quantities.parseDuration(text));
    }

    @Property(seed = "1")
    void aPrintedSizeReadsBack(@ForAll @LongRange(min = 1, max = 1L << 62) long bytes) {
        assertThat(Quantities.parseSize(Quantities.formatSize(bytes))).isCloseTo(bytes, withinPercentage(5));
    }

    @Property(seed = "1")
    void anyTextIsASizeOrGetsAdvice(
            @ForAll @Chars({'0', '9', '.', ' ', 'p', 'i', 'B', '-'}) @StringLength(max = 8) String text) {
        try {
            assertThat(Quantities.parseSize(text)).isNotNegative();
        } catch (IllegalArgumentException e) {
            assertThat(e).hasMessageContaining("write one");
        }
    }
}
