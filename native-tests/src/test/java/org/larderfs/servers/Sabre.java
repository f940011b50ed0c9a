package org.larderfs.servers;

import java.io.IOException;
import java.util.List;

/** sabre/dav, the library under Nextcloud, in PHP's own web server. */
public final class Sabre extends WebServer {
    private Sabre() throws IOException {
        super("dav");
    }

    public static Sabre start() throws IOException {
        Sabre sabre = new Sabre();
        sabre.resume();
        return sabre;
    }

    @Override
    protected List<String> command() throws IOException {
        String script = writeConfiguration("""
                <?php
                require 'Sabre/autoload.php';
                $server = new Sabre\\DAV\\Server(new Sabre\\DAV\\FS\\Directory('@ROOT@'));
                $server->setBaseUri('/');
                $server->exec();
                """);
        return List.of(
                "env",
                "PHP_CLI_SERVER_WORKERS=4",
                "php",
                "-d",
                "error_reporting=0",
                "-S",
                "127.0.0.1:" + port(),
                script);
    }
}
