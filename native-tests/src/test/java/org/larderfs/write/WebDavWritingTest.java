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
    void refusesSymbolicLinks() throws IOException {
        assertThat(mount.sh("ln -s target $M/link").err()).contains("Operation not permitted");
    }
}
