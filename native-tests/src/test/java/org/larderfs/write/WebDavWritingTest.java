package org.larderfs.write;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import org.junit.jupiter.api.Test;
import org.larderfs.servers.Apache;

/** The tests that wait out the TTL are long ones elsewhere, and run every time here. */
class WebDavWritingTest extends WritingContract<Apache> {
    @Override
    Apache start() throws IOException {
        return Apache.start("dav");
    }

    @Override
    @Test
    void timesStayAsAProgramSawOrSetThem() throws IOException {
        super.timesStayAsAProgramSawOrSetThem();
    }

    @Override
    @Test
    void openFilesOutliveTheirNames() throws IOException {
        super.openFilesOutliveTheirNames();
    }

    @Test
    void storesASymbolicLinkAsSmbClientsDo() throws IOException {
        mount.sh("ln -s target $M/link").ok();

        assertThat(origin.get("link"))
                .hasSize(1067)
                .asString()
                .startsWith("XSym\n0006\n42aefbae01d2dfd981f7da7d823d689e\ntarget\n ");
        assertThat(mount.sh("head -c 1067 /dev/zero >$M/plain; $L sync $M; $L refresh $M; stat -c %F $M/plain $M/link")
                        .ok())
                .endsWith("regular file\nsymbolic link\n");
        assertThat(mount.sh("ln -s " + "t/".repeat(600) + " $M/long").err()).contains("too long");
        assertThat(mount.sh("ln $M/plain $M/hard").err()).contains("Operation not permitted");
    }
}
