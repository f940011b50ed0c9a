package org.larderfs.write;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import org.junit.jupiter.api.Test;
import org.larderfs.servers.Apache;

class WebDavWritingTest extends WritingContract<Apache> {
    @Override
    Apache start() throws IOException {
        return Apache.start("dav");
    }

    @Test
    void refusesSymbolicLinks() throws IOException {
        assertThat(mount.sh("ln -s target $M/link").err()).contains("Operation not permitted");
    }
}
