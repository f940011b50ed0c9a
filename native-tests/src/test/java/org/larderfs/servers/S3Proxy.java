package org.larderfs.servers;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;

/** S3Proxy, with its objects in memory. The build fetches its jar. */
public final class S3Proxy extends S3Server {
    public S3Proxy() throws IOException {}

    @Override
    protected void launch() throws IOException {
        Path properties = Files.writeString(home.resolve("s3proxy.properties"), """
                s3proxy.endpoint=http://127.0.0.1:%d
                s3proxy.authorization=aws-v2-or-v4
                s3proxy.identity=%s
                s3proxy.credential=%s
                s3proxy.v4-max-non-chunked-request-size=1073741824
                jclouds.provider=transient
                jclouds.identity=unused
                jclouds.credential=unused
                """.formatted(port, KEY_ID, SECRET));
        ProcessBuilder command = new ProcessBuilder(
                Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                "-XX:TieredStopAtLevel=1",
                "-XX:+UseSerialGC",
                "-Xmx3g",
                "-XX:+UnlockDiagnosticVMOptions",
                "-XX:-BytecodeVerificationRemote",
                "-jar",
                System.getProperty("larder.checkout") + "/native-tests/target/servers/s3proxy.jar",
                "--properties",
                properties.toString());
        adopt(ServerProcess.start(command, home.resolve("s3proxy.log"), port));
    }
}
