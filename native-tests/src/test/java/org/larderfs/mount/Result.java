package org.larderfs.mount;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.File;
import java.io.IOException;
import java.io.InterruptedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.larderfs.internal.util.Names;

/** How a program ended, and what it printed. */
public record Result(List<String> command, int status, String out, String err) {
    public static final Duration TIMEOUT = Duration.ofMinutes(3);

    public static Result of(ProcessBuilder builder) throws IOException {
        return of(builder, TIMEOUT);
    }

    /** Runs a program to its end. One that takes too long is killed with its children, and fails the test. */
    public static Result of(ProcessBuilder builder, Duration timeout) throws IOException {
        Path out = Files.createTempFile("larder-out", "");
        Path err = Files.createTempFile("larder-err", "");
        try {
            Process process = builder.redirectInput(new File("/dev/null"))
                    .redirectOutput(out.toFile())
                    .redirectError(err.toFile())
                    .start();
            if (!process.waitFor(timeout.toMillis(), TimeUnit.MILLISECONDS)) {
                process.descendants().forEach(ProcessHandle::destroyForcibly);
                process.destroyForcibly();
                throw new AssertionError(builder.command() + " took over " + timeout + ":\n" + read(out) + read(err));
            }
            return new Result(List.copyOf(builder.command()), process.exitValue(), read(out), read(err));
        } catch (InterruptedException e) {
            throw new InterruptedIOException();
        } finally {
            Files.delete(out);
            Files.delete(err);
        }
    }

    /** Asserts status 0, and gives the output. */
    public String ok() {
        assertThat(status).as("status of %s", this).isZero();
        return out;
    }

    /** Asserts this status and a single line on standard error, and gives that line. */
    public String refused(int expectedStatus) {
        assertThat(status).as("status of %s", this).isEqualTo(expectedStatus);
        assertThat(err).startsWith("larder: ").hasLineCount(1);
        return err.strip();
    }

    static String read(Path file) throws IOException {
        return Names.fromBytes(Files.readAllBytes(file));
    }
}
