package org.larderfs.internal.util;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.larderfs.model.LarderException;

class NamesTest {
    @Property(seed = "1", tries = 500)
    void anyBytesRoundTrip(@ForAll byte[] bytes) {
        String name = Names.fromBytes(bytes);
        assertThat(Names.toBytes(name)).isEqualTo(bytes);
        assertThat(Names.percentDecode(Names.percentEncode(name))).isEqualTo(name);
        assertThat(Names.printable(name)).doesNotContainPattern("\\p{Cc}");
    }

    @Test
    void decodingHappensOnceAndLeavesThePlus() {
        assertThat(Names.percentDecode("a%2520b+50% %C3%A9%2")).isEqualTo("a%20b+50% é%2");
    }

    @ParameterizedTest
    @ValueSource(strings = {"..", "a/../b", "a//b", "a/", "./a", "a\0b"})
    void aPathCannotLeaveItsRoot(String path) {
        assertThatThrownBy(() -> ObjectPath.of(path)).isInstanceOf(LarderException.class);
    }

    @Test
    void theLimitOnANameIsInBytes() {
        assertThat(Names.isShowable("é".repeat(127) + "a")).isTrue();
        assertThat(Names.isShowable("é".repeat(128))).isFalse();
    }
}
