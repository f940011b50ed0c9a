package org.larderfs.servers;

import java.io.IOException;

/** An origin that counts what it serves. */
public interface TestServer extends TestOrigin {
    /** Since the start or the last reset. Changes made through {@link TestOrigin} do not count. */
    Traffic traffic() throws IOException;

    void resetTraffic() throws IOException;

    /** {@code bodyBytes} counts the content of files only, no listings or error pages. */
    record Traffic(long requests, long bodyBytes) {}
}
