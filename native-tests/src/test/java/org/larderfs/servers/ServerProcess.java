package org.larderfs.servers;

import java.io.Closeable;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;

/** A server in the foreground of a child process. It ends with {@link #close}, or else with this JVM. */
public final class ServerProcess implements Closeable {
    private static final long START_SECONDS_MAX = 120;

    private final Process process;
    private final Thread exitHook = new Thread(this::stop);

    private ServerProcess(Process process) {
        this.process = process;
        Runtime.getRuntime().addShutdownHook(exitHook);
    }

    /** Asked until it says yes. */
    @FunctionalInterface
    public interface Readiness {
        boolean isReady() throws IOException;
    }

    public static int freePort() throws IOException {
        try (ServerSocket socket = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
            return socket.getLocalPort();
        }
    }

    /** The path of a program that may be in an sbin directory, which an ordinary user's PATH lacks. */
    public static String program(String name) {
        return Stream.of("/usr/sbin", "/usr/bin")
                .map(directory -> Path.of(directory, name))
                .filter(Files::isExecutable)
                .findFirst()
                .map(Path::toString)
                .orElse(name);
    }

    /** Returns once the loopback port accepts connections. */
    public static ServerProcess start(ProcessBuilder command, Path log, int port) throws IOException {
        return start(command, log, () -> accepts(port));
    }

    /** Output goes to {@code log}, which a failure to start quotes. */
    public static ServerProcess start(ProcessBuilder command, Path log, Readiness readiness) throws IOException {
        command.redirectErrorStream(true).redirectOutput(ProcessBuilder.Redirect.appendTo(log.toFile()));
        ServerProcess server = new ServerProcess(command.start());
        long deadline = System.nanoTime() + TimeUnit.SECONDS.toNanos(START_SECONDS_MAX);
        try {
            while (!readiness.isReady()) {
                if (server.process.waitFor(20, TimeUnit.MILLISECONDS) || System.nanoTime() > deadline) {
                    throw new IOException(command.command() + " did not start:\n"
                            + Files.readString(log, StandardCharsets.ISO_8859_1));
                }
            }
            return server;
        } catch (IOException e) {
            server.close();
            throw e;
        } catch (InterruptedException e) {
            server.close();
            throw new InterruptedIOException();
        }
    }

    /** Runs a set-up command to its end and returns its output. */
    public static String run(Path directory, String... command) throws IOException {
        Process process = new ProcessBuilder(command)
                .directory(directory.toFile())
                .redirectErrorStream(true)
                .start();
        process.getOutputStream().close();
        String output = new String(process.getInputStream().readAllBytes(), StandardCharsets.UTF_8);
        if (process.onExit().join().exitValue() != 0) {
            throw new IOException(List.of(command) + " failed:\n" + output);
        }
        return output;
    }

    public long pid() {
        return process.pid();
    }

    @Override
    public void close() {
        stop();
        Runtime.getRuntime().removeShutdownHook(exitHook);
    }

    private void stop() {
        List<ProcessHandle> children = process.descendants().toList();
        process.destroy();
        process.onExit().completeOnTimeout(process, 5, TimeUnit.SECONDS).join();
        children.forEach(ProcessHandle::destroyForcibly);
        process.destroyForcibly().onExit().join();
    }

    private static boolean accepts(int port) {
        try (Socket socket = new Socket()) {
            socket.connect(new InetSocketAddress(InetAddress.getLoopbackAddress(), port), 1000);
            return true;
        } catch (IOException e) {
            return false;
        }
    }
}
