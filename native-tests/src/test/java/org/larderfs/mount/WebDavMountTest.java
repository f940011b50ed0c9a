package org.larderfs.mount;

import java.io.IOException;
import java.util.List;
import org.junit.jupiter.api.Nested;
import org.larderfs.servers.Nginx;
import org.larderfs.servers.Xrootd;

class WebDavMountTest {
    @Nested
    class OnNginxWithTls extends OriginMountContract<Nginx> {
        @Override
        protected Nginx start() throws IOException {
            return Nginx.start("davs");
        }
    }

    /** Its replies carry no validators, so every read is followed by a stat. */
    @Nested
    class OnTheXrootdDoor extends OriginMountContract<Xrootd> {
        @Override
        protected Xrootd start() throws IOException {
            return Xrootd.startHttpDoor();
        }

        @Override
        protected List<String> oddNames() {
            return super.oddNames().stream().filter(name -> !name.contains("?")).toList();
        }
    }
}
