package org.larderfs.mount;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.Closeable;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.TimeUnit;
import org.larderfs.daemon.control.Command;
import org.larderfs.daemon.control.ControlClient;
import org.larderfs.daemon.control.StatusHandler;
import org.larderfs.daemon.fuse.MountTable;
import org.larderfs.servers.DirectoryTestOrigin;
import org.larderfs.servers.TestOrigin;
import org.larderfs.stats.Status;

/**
 * {@code bin/larder mount} as a child process, with a mount point and a cache in a temporary directory. Closing leaves
 * no process, mount or file behind, and so does the end of this JVM.
 */
public final class Mount implements Closeable {
    public static final Path CHECKOUT = Path.of(System.getProperty("larder.checkout"));
    public static final Path LAUNCHER = CHECKOUT.resolve("bin/larder");

    private final TestOrigin origin;
    private final Path home = Files.createTempDirectory("larder-mount").toRealPath();
    private final Map<String, String> environment = new HashMap<>();
    private final Thread exitHook = new Thread(this::cleanUp);
    private List<String> options;
    private List<String> launcher = List.of(LAUNCHER.toString());
    private Process daemon;

    /** Prepares the directories, but does not mount yet. */
    public Mount(TestOrigin origin, String... options) throws IOException {
        this.origin = origin;
        this.options = List.of(options);
        Files.setPosixFilePermissions(home, PosixFilePermissions.fromString("rwxr-xr-x"));
        Files.createDirectory(root());
        environment.put("LARDER_NO_BUILD", "1");
        // Most of these daemons live for seconds, too short for the optimising compiler to repay its time.
        environment.put("LARDER_JAVA_OPTS", "-XX:TieredStopAtLevel=1 -XX:ErrorFile=" + home.resolve("crash.log"));
        environment.put("AWS_EC2_METADATA_DISABLED", "true");
        environment.putAll(origin.environment());
        Runtime.getRuntime().addShutdownHook(exitHook);
    }

    /** Mounts, and returns once the mount answers. */
    public static Mount of(TestOrigin origin, String... options) throws IOException {
        Mount mount = new Mount(origin, options);
        try {
            return mount.start();
        } catch (IOException | AssertionError e) {
            mount.close();
            throw e;
        }
    }

    /** Replaces the options, from the next start on. */
    public Mount options(String... replacement) {
        options = List.of(replacement);
        return this;
    }

    /** Sets a variable for the next start and for commands. */
    public Mount environment(String name, String value) {
        environment.put(name, value);
        return this;
    }

    /** Replaces {@code bin/larder}: with another launcher, or with a prefix that ends in an exec of it. */
    public Mount launcher(String... words) {
        launcher = List.of(words);
        return this;
    }

    /** Holds the mount point, the cache and the log. Tests may put their own files here. */
    public Path home() {
        return home;
    }

    public Path root() {
        return home.resolve("mnt");
    }

    public Path file(String path) {
        return root().resolve(path);
    }

    public Path cache() {
        return home.resolve("cache");
    }

    /** What the daemon has printed, over all its starts. */
    public String log() throws IOException {
        return Files.exists(home.resolve("log")) ? Result.read(home.resolve("log")) : "";
    }

    public Process daemon() {
        return daemon;
    }

    public boolean isMounted() throws IOException {
        return MountTable.at(root()).isPresent();
    }

    /** The arguments of the mount command, for {@link #larder} where the start is meant to fail. */
    public String[] arguments() {
        List<String> words = new ArrayList<>(List.of("mount", origin.spec(), root().toString()));
        words.addAll(List.of("--cache-dir", cache().toString()));
        words.addAll(origin.mountArguments());
        words.addAll(options);
        return words.toArray(String[]::new);
    }

    public Mount start() throws IOException {
        assertThat(daemon == null || !daemon.isAlive())
                .as("the daemon has stopped")
                .isTrue();
        daemon = command(arguments())
                .redirectErrorStream(true)
                .redirectOutput(
                        ProcessBuilder.Redirect.appendTo(home.resolve("log").toFile()))
                .start();
        long deadline = System.nanoTime() + Result.TIMEOUT.toNanos();
        while (!answers()) {
            if (ends(25) || System.nanoTime() > deadline) {
                throw new AssertionError("the mount did not start:\n" + log());
            }
        }
        return this;
    }

    /** Sends SIGTERM, and gives the exit status. */
    public int stop() throws IOException {
        daemon.destroy();
        return awaitExit();
    }

    /** Sends SIGKILL. The dead mount stays until the next start. */
    public void kill() throws IOException {
        daemon.destroyForcibly();
        awaitExit();
    }

    /** A clean stop and a start, which also empties the kernel's caches. */
    public Mount restart() throws IOException {
        assertThat(stop()).as("exit status; the log is:%n%s", log()).isZero();
        return start();
    }

    public int awaitExit() throws IOException {
        if (!ends(Result.TIMEOUT.toMillis())) {
            throw new AssertionError("the daemon did not stop:\n" + log());
        }
        assertThat(home.resolve("crash.log")).as("the JVM's crash report").doesNotExist();
        return daemon.exitValue();
    }

    /** Over the control socket, without starting a JVM. */
    public Status status() throws IOException {
        return call(StatusHandler.COMMAND, "").get(0);
    }

    /** Runs a command over the control socket, without starting a JVM. Asserts status 0, and gives the events. */
    public <A, E> List<E> call(Command<A, E> command, A arguments) throws IOException {
        List<E> events = new ArrayList<>();
        List<String> problems = new ArrayList<>();
        int status =
                ControlClient.call(MountTable.at(root()).orElseThrow(), command, arguments, events::add, problems::add);
        assertThat(status).as("status of %s: %s", command.name(), problems).isZero();
        return events;
    }

    /** Runs {@code larder} with these arguments, in {@link #home}. */
    public Result larder(String... arguments) throws IOException {
        return Result.of(command(arguments));
    }

    /** The same, not yet started. */
    public ProcessBuilder command(String... arguments) {
        List<String> words = new ArrayList<>(launcher);
        words.addAll(List.of(arguments));
        return builder(words);
    }

    /** Runs a bash script that stops at the first failure. $M is the mount, $C the cache, $O the origin, $L larder. */
    public Result sh(String script) throws IOException {
        return Result.of(shell(script));
    }

    /** The same, not yet started. */
    public ProcessBuilder shell(String script) {
        ProcessBuilder builder = builder(List.of("bash", "-e", "-o", "pipefail", "-c", script));
        builder.environment().put("M", root().toString());
        builder.environment().put("C", cache().toString());
        builder.environment().put("L", LAUNCHER.toString());
        builder.environment()
                .put(
                        "O",
                        origin instanceof DirectoryTestOrigin served
                                ? served.root().toString()
                                : origin.spec());
        return builder;
    }

    @Override
    public void close() {
        cleanUp();
        Runtime.getRuntime().removeShutdownHook(exitHook);
    }

    private ProcessBuilder builder(List<String> words) {
        ProcessBuilder builder = new ProcessBuilder(words).directory(home.toFile());
        builder.environment().putAll(environment);
        return builder;
    }

    private boolean answers() throws IOException {
        Optional<MountTable.MountEntry> entry = MountTable.at(root());
        return entry.isPresent() && ControlClient.isListening(entry.get());
    }

    private boolean ends(long millis) throws IOException {
        try {
            return daemon.waitFor(millis, TimeUnit.MILLISECONDS);
        } catch (InterruptedException e) {
            throw new InterruptedIOException();
        }
    }

    private void cleanUp() {
        try {
            if (daemon != null) {
                daemon.destroy();
                if (!ends(3000)) {
                    daemon.destroyForcibly();
                    ends(30_000);
                }
            }
            if (isMounted()) {
                Result.of(new ProcessBuilder("fusermount", "-uz", root().toString()))
                        .ok();
            }
            Result.of(new ProcessBuilder("rm", "-rf", "--one-file-system", home.toString()));
        } catch (IOException e) {
            throw new AssertionError("cannot clean up " + home, e);
        }
    }
}
