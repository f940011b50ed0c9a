package org.larderfs.servers;

import java.io.IOException;
import java.util.List;

/** Python's http.server, which has no ranges, no ETags and no kept-alive connections. */
public final class PythonServer extends WebServer {
    private PythonServer() throws IOException {
        super("http");
    }

    public static PythonServer start() throws IOException {
        PythonServer server = new PythonServer();
        server.resume();
        return server;
    }

    @Override
    protected List<String> command() {
        String python = ServerProcess.program("python3");
        return List.of(python, "-m", "http.server", "-b", "127.0.0.1", "-d", root().toString(), "" + port());
    }
}
