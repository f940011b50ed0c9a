package org.larderfs.servers;

import java.io.IOException;
import java.nio.file.Path;

/** A throw-away authority, with a certificate for 127.0.0.1 and one for a client. */
public record Certificates(Path directory) {
    public static Certificates create(Path directory) throws IOException {
        return create(directory, "");
    }

    /** @param names further names of the server, as ",DNS:localhost" */
    public static Certificates create(Path directory, String names) throws IOException {
        Certificates certificates = new Certificates(directory);
        String signed = " -CA ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE";
        certificates.issue("ca", "");
        certificates.issue("server", signed + " -addext subjectAltName=IP:127.0.0.1" + names);
        certificates.issue("client", signed);
        return certificates;
    }

    /** Of "ca", "server" or "client". */
    public Path certificate(String name) {
        return directory.resolve(name + ".pem");
    }

    public Path key(String name) {
        return directory.resolve(name + ".key");
    }

    private void issue(String name, String options) throws IOException {
        String command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2"
                + " -subj /CN=%1$s -keyout %1$s.key -out %1$s.pem".formatted(name);
        ServerProcess.run(directory, (command + options).split(" "));
    }
}
