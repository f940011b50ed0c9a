package org.larderfs.mount;

import java.io.Closeable;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Optional;
import java.util.concurrent.TimeUnit;
import org.awaitility.Awaitility;

/** A throw-away Debian with real systemd, no network, and the FUSE device. */
final class Container implements Closeable {
    static final Path SCRIPTS = Mount.CHECKOUT.resolve("native-tests/src/test/resources/container");
    private static final Duration PATIENCE = Duration.ofMinutes(3);

    private final Path home = Files.createTempDirectory("larder-container");
    private Process boot;
    private long init;

    /** The image is made once, and kept until the next clean build; -Dlarder.image=DIR keeps it longer. */
    Container() throws IOException {
        String image = System.getProperty(
                "larder.image",
                Mount.CHECKOUT.resolve("native-tests/target/image").toString());
        Result.of(new ProcessBuilder(SCRIPTS.resolve("image.sh").toString(), image), Duration.ofMinutes(20))
                .ok();
        Result.of(new ProcessBuilder("cp", "-a", image, root().toString())).ok();
    }

    Path root() {
        return home.resolve("root");
    }

    /** Returns when all jobs of the boot have ended. */
    void boot() throws IOException {
        Path log = home.resolve("boot.log");
        boot = new ProcessBuilder(SCRIPTS.resolve("boot.sh").toString(), root().toString())
                .redirectErrorStream(true)
                .redirectOutput(log.toFile())
                .start();
        Awaitility.await()
                .atMost(PATIENCE)
                .until(() -> !boot.isAlive() || findInit().isPresent());
        if (!boot.isAlive()) {
            throw new AssertionError("the container did not boot:\n" + Result.read(log));
        }
        init = findInit().orElseThrow().pid();
        await("systemctl is-system-running | grep -E 'running|degraded'");
    }

    void shutDown() {
        if (boot != null) {
            boot.destroy();
            boot.onExit().orTimeout(PATIENCE.toSeconds(), TimeUnit.SECONDS).join();
        }
    }

    Result sh(String script) throws IOException {
        ProcessBuilder builder = new ProcessBuilder(
                "nsenter", "--target", Long.toString(init), "--all", "--root", "--wd", "bash", "-ec", script);
        builder.environment().clear();
        builder.environment().put("PATH", "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin");
        return Result.of(builder);
    }

    /** Repeats a script until it succeeds. */
    void await(String script) throws IOException {
        long deadline = System.nanoTime() + PATIENCE.toNanos();
        while (sh(script + " || { sleep 0.2; false; }").status() != 0) {
            if (System.nanoTime() > deadline) {
                throw new AssertionError("never true: " + script + "\n" + sh("journalctl -b -n 60"));
            }
        }
    }

    @Override
    public void close() throws IOException {
        shutDown();
        Result.of(new ProcessBuilder("rm", "-rf", "--one-file-system", home.toString()));
    }

    private Optional<ProcessHandle> findInit() {
        return boot.children()
                .flatMap(ProcessHandle::children)
                .filter(process -> process.info().command().orElse("").endsWith("/systemd"))
                .findFirst();
    }
}
