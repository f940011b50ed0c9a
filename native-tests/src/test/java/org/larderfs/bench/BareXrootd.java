package org.larderfs.bench;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import org.larderfs.servers.DirectoryTestOrigin;
import org.larderfs.servers.ServerProcess;

/**
 * XRootD with no relay before it: xrootdfs connects to the address that the server names. It listens on every interface,
 * of which the benchmark's network namespace has only loopback.
 */
final class BareXrootd extends DirectoryTestOrigin {
    private final int port = ServerProcess.freePort();
    private final ServerProcess process;

    BareXrootd() throws IOException {
        Path run = Files.createDirectory(home().resolve("run"));
        Files.setPosixFilePermissions(run, PosixFilePermissions.fromString("rwxrwxrwx"));
        Path configuration = Files.writeString(home().resolve("xrootd.cfg"), """
                xrd.port %d
                all.export /
                oss.localroot %s
                all.adminpath %3$s
                all.pidpath %3$s
                """.formatted(port, root(), run));
        ProcessBuilder command =
                new ProcessBuilder("xrootd", "-R", "nobody", "-I", "v4", "-c", configuration.toString());
        command.environment().put("XRDNET_IDENTITY", "localhost");
        process = ServerProcess.start(command.directory(home().toFile()), home().resolve("xrootd.log"), port);
    }

    @Override
    public String spec() {
        return "root://127.0.0.1:" + port + "//";
    }

    @Override
    public void close() throws IOException {
        process.close();
        super.close();
    }
}
