package org.larderfs.internal.precache;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.charset.StandardCharsets;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.larderfs.model.Checksum;

class ArithmeticTest {
    /** The check values of the algorithms' definitions, for the text 123456789. */
    @ParameterizedTest
    @CsvSource({
        "CRC64NVME, ae8b14860a799888",
        "CRC32C, e3069283",
        "CRC32, cbf43926",
        "ADLER32, 091e01de",
        "MD5, 25f9e794323b453885f5181f1b624d0b",
        "SHA1, f7c3bc1d808e04732adf679965ccc34ca7ae3441"
    })
    void digestsHaveTheirCheckValues(Checksum.Algorithm algorithm, String hex) {
        Digester digester = Digester.of(algorithm);
        digester.update(StandardCharsets.US_ASCII.encode("1234"));
        digester.update(StandardCharsets.US_ASCII.encode("56789"));
        assertThat(digester.hex()).isEqualTo(hex);
    }

    @Test
    void anEtaIsTheWaitForAWorkerTheSharedWorkAheadAndItsOwnTime() {
        double[] busy = {7, 3};
        assertThat(Eta.seconds(0, 2, busy, 20, 5)).isEqualTo(3 + 10 + 5);
        assertThat(Eta.seconds(0, 3, busy, 0, 5)).as("with a free worker").isEqualTo(5);
        assertThat(Eta.seconds(60, 2, busy, 20, 5)).as("after a longer fetch").isEqualTo(60 + 5);
    }
}
