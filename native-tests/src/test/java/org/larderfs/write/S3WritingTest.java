package org.larderfs.write;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.util.Arrays;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.larderfs.servers.S3Proxy;

class S3WritingTest extends WritingContract<S3Proxy> {
    @Override
    S3Proxy start() throws IOException {
        return new S3Proxy();
    }

    @Tag("long")
    @Test
    void aFileInPartsWaitsUntilTheOtherWritersVersionIsMovedAway() throws IOException {
        byte[] ours = writeInPartsAndLoseTheName("rival");
        assertThat(Writes.unsent(mount)).singleElement().asString().contains("move their version away");
        assertThat(origin.get("rival/f")).asString().isEqualTo("theirs");

        origin.delete("rival/f");
        Writes.settle(mount);
        assertThat(Arrays.mismatch(origin.get("rival/f"), ours)).isEqualTo(-1);
    }

    /** git probes hundreds of directories, and on S3 each costs requests. */
    @Tag("long")
    @Test
    @Override
    void gitAndRsyncFindTheirWorkUnchangedAfterARemount() throws IOException {
        super.gitAndRsyncFindTheirWorkUnchangedAfterARemount();
    }

    @Test
    void takesAFileLargerThanTheCache() throws IOException {
        copyAFileLargerThanTheCache();
        assertThat(origin.unfinishedUploads()).isZero();
    }
}
