package org.larderfs.servers;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.List;
import java.util.stream.Collectors;

/** Apache httpd with its fancy index and mod_dav. */
public final class Apache extends WebServer {
    private static final List<String> MODULES = List.of("mpm_event", "authz_core", "dir", "autoindex", "dav", "dav_fs");
    private static final String CONFIGURATION = """
            ServerName 127.0.0.1
            ServerRoot @HOME@
            DefaultRuntimeDir @HOME@
            PidFile @HOME@/httpd.pid
            ErrorLog @HOME@/server.log
            Listen 127.0.0.1:@PORT@
            User nobody
            Group nogroup
            StartServers 1
            DocumentRoot @ROOT@
            DavLockDB @HOME@/locks/db
            IndexOptions FancyIndexing HTMLTable
            <Directory @ROOT@>
              Options Indexes FollowSymLinks
              DirectoryIndex disabled
              Dav On
            </Directory>
            """;

    private Apache(String scheme) throws IOException {
        super(scheme);
    }

    /** {@code scheme} is http or dav. */
    public static Apache start(String scheme) throws IOException {
        Apache apache = new Apache(scheme);
        openToAll(Files.createDirectory(apache.home().resolve("locks")));
        apache.resume();
        return apache;
    }

    /** Apache will not run as root, and must still be able to write. */
    @Override
    public void put(String path, byte[] content) throws IOException {
        super.put(path, content);
        for (Path directory = file(path).getParent(); !directory.equals(root()); directory = directory.getParent()) {
            openToAll(directory);
        }
    }

    @Override
    protected List<String> command() throws IOException {
        String modules = MODULES.stream()
                .map("LoadModule %1$s_module /usr/lib/apache2/modules/mod_%1$s.so\n"::formatted)
                .collect(Collectors.joining());
        // Unlike FOREGROUND, this gives it a process group of its own, which it signals when it stops.
        return List.of(
                ServerProcess.program("apache2"), "-DNO_DETACH", "-f", writeConfiguration(modules + CONFIGURATION));
    }

    private static void openToAll(Path directory) throws IOException {
        Files.setPosixFilePermissions(directory, PosixFilePermissions.fromString("rwxrwxrwx"));
    }
}
