package org.larderfs.servers;

import java.io.IOException;
import java.util.List;

/** lighttpd with its directory listing and WebDAV. */
public final class Lighttpd extends WebServer {
    private Lighttpd(String scheme) throws IOException {
        super(scheme);
    }

    public static Lighttpd start() throws IOException {
        return start("http");
    }

    public static Lighttpd start(String scheme) throws IOException {
        Lighttpd lighttpd = new Lighttpd(scheme);
        lighttpd.resume();
        return lighttpd;
    }

    @Override
    protected List<String> command() throws IOException {
        return List.of(ServerProcess.program("lighttpd"), "-D", "-f", writeConfiguration("""
                server.document-root = "@ROOT@"
                server.bind = "127.0.0.1"
                server.port = @PORT@
                server.modules = ("mod_dirlisting", "mod_webdav")
                server.upload-dirs = ("@HOME@")
                webdav.activate = "enable"
                server.stat-cache-engine = "disable"
                dir-listing.activate = "enable"
                mimetype.assign = ("" => "application/octet-stream")
                """));
    }
}
