package org.larderfs.servers;

import static org.awaitility.Awaitility.await;

import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;

/**
 * A redirector and two data servers, all with TLS on offer. They hand out each other's addresses and listen on every
 * interface, so they share a network namespace, which a client must {@linkplain #enter enter}.
 */
public final class XrootdCluster extends DirectoryTestOrigin {
    private static final String CONFIGURATION = """
            all.role %1$s
            all.manager localhost:1213
            all.export /store r/o
            all.adminpath %2$s
            all.pidpath %2$s
            cms.delay startup 1 servers 1 lookup 1 qdl 1 drop 1
            if exec xrootd
            xrd.port %3$d
            xrd.tls %4$s/server.pem %4$s/server.key
            xrd.tlsca noverify
            fi
            %5$s
            """;

    private final ServerProcess network;
    private final List<List<ServerProcess>> nodes = new ArrayList<>();
    private final Certificates certificates;

    /** Needs root. */
    public XrootdCluster() throws IOException {
        certificates = Certificates.create(home(), ",DNS:localhost");
        ServerProcess.run(home(), "chown", "nobody", "server.key", "server.pem");
        Path ready = home().resolve("ready");
        network = ServerProcess.start(
                new ProcessBuilder(
                        "unshare",
                        "--net",
                        "sh",
                        "-c",
                        "ip link set lo up && touch $0 && exec sleep 1d",
                        ready.toString()),
                home().resolve("network.log"),
                () -> Files.exists(ready));
        startNode("manager", "");
        for (int server = 1; server <= 2; server++) {
            Files.createDirectories(file(server + "/store"));
            startNode("server", "oss.localroot " + file("" + server));
        }
        await().atMost(Duration.ofSeconds(90))
                .until(() -> log(0, "cmsd").split("Primary server").length > 2
                        && log(0, "cmsd").contains("service enabled")
                        && log(0, "xrootd").matches("(?s).*(Manager .* resumed|Connected to localhost).*"));
    }

    @Override
    public String spec() {
        return "root://localhost:1094//store";
    }

    public Certificates certificates() {
        return certificates;
    }

    /** The command that runs these words in the cluster's network. */
    public String[] enter(String... words) {
        return Stream.concat(Stream.of("nsenter", "--net=/proc/" + network.pid() + "/ns/net"), Stream.of(words))
                .toArray(String[]::new);
    }

    /** Waits until the redirector has heard from both data servers about a file. It answers after the first. */
    public void awaitReplicas(String path) {
        await().atMost(Duration.ofSeconds(60))
                .until(() -> ServerProcess.run(home(), enter("xrdfs", "localhost:1094", "locate", path))
                                .lines()
                                .filter(line -> line.contains(" Server "))
                                .count()
                        == 2);
    }

    /** Ends data server 1 or 2, and waits until the redirector knows. */
    public void drop(int server) {
        nodes.set(server, List.of()).forEach(ServerProcess::close);
        await().atMost(Duration.ofSeconds(60)).until(() -> log(0, "cmsd").contains("dropped"));
    }

    @Override
    public void close() throws IOException {
        nodes.forEach(node -> node.forEach(ServerProcess::close));
        network.close();
        super.close();
    }

    private void startNode(String role, String directives) throws IOException {
        int number = nodes.size();
        Path run = Files.createDirectory(home().resolve("node" + number));
        Files.setPosixFilePermissions(run, PosixFilePermissions.fromString("rwxrwxrwx"));
        Files.writeString(run.resolve("cfg"), CONFIGURATION.formatted(role, run, 1094 + number, home(), directives));
        List<ServerProcess> daemons = new ArrayList<>();
        nodes.add(daemons);
        for (String daemon : List.of("cmsd", "xrootd")) {
            ProcessBuilder command =
                    new ProcessBuilder(enter(daemon, "-R", "nobody", "-n", "n" + number, "-c", run + "/cfg"));
            // The namespace has no name server.
            command.directory(run.toFile()).environment().put("XRDNET_IDENTITY", "localhost");
            daemons.add(ServerProcess.start(
                    command,
                    run.resolve(daemon + ".log"),
                    () -> daemon.equals("xrootd")
                            || number > 0
                            || log(0, "cmsd").contains("initialization completed")));
        }
    }

    private String log(int node, String daemon) throws IOException {
        return Files.readString(home().resolve("node" + node + "/" + daemon + ".log"), StandardCharsets.ISO_8859_1);
    }
}
