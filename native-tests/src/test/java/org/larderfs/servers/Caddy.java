package org.larderfs.servers;

import java.io.IOException;
import java.util.List;

/** Caddy's file server with its index. */
public final class Caddy extends WebServer {
    private Caddy() throws IOException {
        super("http");
    }

    public static Caddy start() throws IOException {
        Caddy caddy = new Caddy();
        caddy.resume();
        return caddy;
    }

    @Override
    protected List<String> command() throws IOException {
        String file = writeConfiguration("""
                {
                    admin off
                    auto_https off
                }
                http://127.0.0.1:@PORT@ {
                    bind 127.0.0.1
                    root * @ROOT@
                    file_server browse
                }
                """);
        return List.of(
                "env",
                "XDG_CONFIG_HOME=" + home(),
                "XDG_DATA_HOME=" + home(),
                "caddy",
                "run",
                "--adapter=caddyfile",
                "--config=" + file);
    }
}
