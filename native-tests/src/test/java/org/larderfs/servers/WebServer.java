package org.larderfs.servers;

import java.io.IOException;
import java.nio.file.Files;
import java.util.List;

/** A web server's process over a temporary directory. It can be stopped and started again on the same port. */
public abstract class WebServer extends DirectoryTestOrigin {
    private final String scheme;
    private final int port = ServerProcess.freePort();
    private ServerProcess process;

    /** {@code scheme} is that of {@link #spec}: http, https, dav or davs. */
    protected WebServer(String scheme) throws IOException {
        this.scheme = scheme;
    }

    /** Writes the configuration and gives the command that runs the server in the foreground. */
    protected abstract List<String> command() throws IOException;

    public int port() {
        return port;
    }

    @Override
    public String spec() {
        return spec(scheme);
    }

    /** The same server under another scheme. */
    public String spec(String otherScheme) {
        return otherScheme + "://127.0.0.1:" + port + "/";
    }

    public void resume() throws IOException {
        process = ServerProcess.start(new ProcessBuilder(command()), home().resolve("server.log"), port);
    }

    public void stop() {
        if (process != null) {
            process.close();
            process = null;
        }
    }

    @Override
    public void close() throws IOException {
        stop();
        super.close();
    }

    protected String writeConfiguration(String text) throws IOException {
        String filled = text.replace("@HOME@", home().toString())
                .replace("@ROOT@", root().toString())
                .replace("@PORT@", Integer.toString(port));
        return Files.writeString(home().resolve("server.conf"), filled).toString();
    }
}
