package org.larderfs.internal.origin.xrootd;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import org.junit.jupiter.api.Test;
import org.larderfs.model.Checksum;
import org.larderfs.model.LarderException;

class XrdPosixTest {
    @Test
    void aMissingLibraryNamesItsPackage() {
        assertThatThrownBy(() -> XrdPosix.link("libXrdAbsent.so.3"))
                .isInstanceOf(LarderException.class)
                .hasMessageContaining("install the package libxrdposix3");
    }

    @Test
    void checksumsGetTheirLeadingZerosAndUnknownOnesAreIgnored() {
        assertThat(XrootdOrigin.parseChecksum("ADLER32 24D0127"))
                .contains(new Checksum(Checksum.Algorithm.ADLER32, "024d0127"));
        for (String reply : new String[] {"", "adler32", "adler32 123456789", "md5 none", "crc32 024d0127"}) {
            assertThat(XrootdOrigin.parseChecksum(reply)).as(reply).isEmpty();
        }
    }
}
