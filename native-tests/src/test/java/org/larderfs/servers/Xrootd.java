package org.larderfs.servers;

import java.io.IOException;
import java.net.UnixDomainSocketAddress;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.ArrayList;
import java.util.List;

/**
 * XRootD over a temporary directory. It listens on every interface, so it runs in a network namespace of its own, and
 * is reached through a Unix socket and a relay on 127.0.0.1.
 */
public final class Xrootd extends DirectoryTestOrigin implements TestServer {
    private static final String CONFIGURATION = """
            xrd.port 1094
            all.export /
            oss.localroot %1$s
            all.adminpath %2$s
            all.pidpath %2$s
            xrootd.chksum adler32
            %3$s
            """;
    private static final String SCRIPT = """
            ip link set lo up || exit
            socat -b 131072 UNIX-LISTEN:door,fork,backlog=512 TCP:127.0.0.1:1094,nodelay &
            exec xrootd "$@" -I v4 -c xrootd.cfg
            """;

    private final String scheme;
    private final ServerProcess process;
    private final Relay relay;

    private Xrootd(String scheme, String directives) throws IOException {
        this.scheme = scheme;
        Path run = Files.createDirectory(home().resolve("run"));
        Files.setPosixFilePermissions(run, PosixFilePermissions.fromString("rwxrwxrwx"));
        Files.writeString(home().resolve("xrootd.cfg"), CONFIGURATION.formatted(root(), run, directives));
        boolean superuser = Files.getAttribute(home(), "unix:uid").equals(0);
        List<String> command = new ArrayList<>(List.of("unshare", "--net"));
        command.addAll(superuser ? List.of() : List.of("--map-current-user", "--keep-caps"));
        command.addAll(List.of("sh", "-c", SCRIPT, "sh"));
        command.addAll(superuser ? List.of("-R", "nobody") : List.of());
        ProcessBuilder builder = new ProcessBuilder(command).directory(home().toFile());
        builder.environment().put("PATH", "/usr/sbin:/usr/bin:/sbin:/bin");
        // The namespace has no name server.
        builder.environment().put("XRDNET_IDENTITY", "localhost");
        Path log = home().resolve("xrootd.log");
        Path door = home().resolve("door");
        process = ServerProcess.start(
                builder,
                log,
                () -> Files.exists(door)
                        && Files.readString(log, StandardCharsets.ISO_8859_1)
                                .contains(":1094 initialization completed"));
        relay = new Relay(UnixDomainSocketAddress.of(door), scheme.equals("root") ? XrootdMeter::new : HttpMeter::new);
    }

    /** For {@code root://}, with further lines of configuration. */
    public static Xrootd start(String... directives) throws IOException {
        return new Xrootd("root", String.join("\n", directives));
    }

    /** For {@code dav://}. */
    public static Xrootd startHttpDoor() throws IOException {
        return new Xrootd("dav", "xrd.protocol http:1094 libXrdHttp.so");
    }

    public Relay relay() {
        return relay;
    }

    @Override
    public String spec() {
        return scheme + "://127.0.0.1:" + relay.port() + (scheme.equals("root") ? "//" : "/");
    }

    @Override
    public Traffic traffic() {
        return relay.traffic();
    }

    @Override
    public void resetTraffic() {
        relay.reset();
    }

    @Override
    public void close() throws IOException {
        relay.close();
        process.close();
        super.close();
    }
}
