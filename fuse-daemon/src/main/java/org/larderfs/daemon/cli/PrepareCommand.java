package org.larderfs.daemon.cli;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.Callable;
import org.larderfs.daemon.config.MountConfig;
import org.larderfs.daemon.config.Options;
import org.larderfs.daemon.control.Exit;
import org.larderfs.daemon.control.Json;
import org.larderfs.daemon.fuse.OpenCounter.OpenCounts;
import org.larderfs.daemon.service.ClassLoadingRun;
import org.larderfs.daemon.service.ClassLoadingServer;
import org.larderfs.internal.util.FileTrees;
import org.larderfs.stats.Status;
import picocli.CommandLine.Command;

/** Goes through what a mount and a command do. The launcher has the JVM archive the classes that this loads. */
@Command(
        name = "prepare",
        description = "Make later starts faster. Run it after unpacking the tarball, and after an upgrade of Java.")
final class PrepareCommand implements Callable<Integer> {
    @Override
    public Integer call() throws IOException {
        Path scratch = Files.createTempDirectory("larder-prepare");
        try {
            Files.write(Files.createDirectory(scratch.resolve("origin")).resolve("file"), new byte[3 << 20]);
            Path file = Files.writeString(scratch.resolve("mount.toml"), """
                    origin = "origin"
                    mountpoint = "unused"
                    cache-dir = "cache"
                    cache-size = "16MiB"
                    ttl = "1m"
                    log-level = "error"
                    """);
            Main.commandLine("").parseArgs("mount", "--config", file.toString());
            MountConfig config = MountConfig.of(List.of(Options.CONFIG.parse("FILE", file.toString(), scratch)));
            Status status = Json.read(Status.class, Json.write(ClassLoadingRun.run(config, "file")));
            new StatusView(Terminal.isTerminal(Terminal.STDOUT), 80).render("", status, new OpenCounts(2, 1), null);
            Main.commandLine("warm").parseArgs("warm", "--profile", "unused", "unused");
            ProfileFormat.read(Files.writeString(scratch.resolve("profile"), ProfileFormat.HEADING + "0 1 file"));
            try (ClassLoadingServer server = ClassLoadingServer.plain()) {
                rehearse(scratch, "web", "origin = '" + server.url() + "'");
            }
            try (ClassLoadingServer server = ClassLoadingServer.secure(scratch.resolve("ca.pem"))) {
                rehearse(scratch, "s3", """
                        origin = "s3://%s"
                        s3-endpoint = "%s"
                        %s""".formatted(
                        ClassLoadingServer.BUCKET, server.url(), server.isSecure() ? "ca-file = 'ca.pem'" : ""));
            }
            Target.all();
            ClassLoadingRun.loadOwnClasses();
            return Exit.DONE;
        } finally {
            FileTrees.delete(scratch);
        }
    }

    private static void rehearse(Path scratch, String name, String origin) throws IOException {
        Path file = Files.writeString(scratch.resolve(name + ".toml"), """
                %s
                mountpoint = "unused"
                cache-dir = "%s-cache"
                cache-size = "16MiB"
                log-level = "error"
                """.formatted(origin, name));
        ClassLoadingRun.run(
                MountConfig.of(List.of(Options.CONFIG.parse("FILE", file.toString(), scratch))),
                ClassLoadingServer.FILE);
    }
}
