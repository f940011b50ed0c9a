package org.larderfs.origin;

import java.io.IOException;
import org.larderfs.servers.S3Proxy;
import org.larderfs.servers.S3Server;

class S3ProxyOriginTest extends S3OriginContract {
    @Override
    protected S3Server start() throws IOException {
        return new S3Proxy();
    }
}
