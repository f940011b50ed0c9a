package org.larderfs.mount;

import java.io.IOException;
import java.util.List;
import org.larderfs.servers.Xrootd;

class XrootdMountTest extends OriginMountContract<Xrootd> {
    @Override
    protected Xrootd start() throws IOException {
        return Xrootd.start();
    }

    @Override
    protected List<String> oddNames() {
        return super.oddNames().stream().filter(name -> !name.contains("?")).toList();
    }
}
