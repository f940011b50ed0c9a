package org.larderfs.faults;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.Closeable;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import org.larderfs.mount.Requirements;
import org.larderfs.mount.Result;

/** An ext4 file system in an image file, which can fill up, turn read-only and lose power. Needs root. */
final class LoopDisk implements Closeable {
    /**
     * EXT4_IOC_SHUTDOWN with NOLOGFLUSH: from this instant nothing more reaches the device, neither dirty pages nor the
     * journal. A copy of a live image would instead mix moments, which no disk does.
     */
    private static final String CUT = """
            import fcntl, os, signal, struct, sys
            disk = os.open(sys.argv[1], os.O_RDONLY)
            os.kill(int(sys.argv[2]), signal.SIGSTOP)
            with open(sys.argv[1] + '/canary', 'w') as canary:
                canary.write('never synced')
            fcntl.ioctl(disk, 0x8004587D, struct.pack('I', 2))
            """;

    private final Path home;
    private final Thread exitHook = new Thread(this::cleanUp);

    LoopDisk(int mebibytes) throws IOException {
        Requirements.root();
        Requirements.need(Files.exists(Path.of("/dev/loop-control")), "it needs loop devices");
        home = Files.createTempDirectory("larder-disk").toRealPath();
        Runtime.getRuntime().addShutdownHook(exitHook);
        sh("mkdir mnt; truncate -s " + mebibytes + "M image; mkfs.ext4 -q -b 4096 -m 0 -e remount-ro image");
        sh("mount -o loop image mnt");
    }

    Path root() {
        return home.resolve("mnt");
    }

    /** Ends the process and the disk at one moment, and then mounts a copy of what the disk held. */
    void cutPower(Process process) throws IOException {
        Result.of(new ProcessBuilder("python3", "-c", CUT, root().toString(), Long.toString(process.pid())))
                .ok();
        process.destroyForcibly().onExit().join();
        sh("umount mnt; cp --sparse=always image copy; mv copy image; mount -o loop image mnt");
        assertThat(root().resolve("canary").toFile().length())
                .as("unsynced bytes that outlived the cut")
                .isZero();
    }

    /** As the kernel does after an error: open descriptors lose the right to write too. */
    void turnReadOnly() throws IOException {
        sh("sync -f mnt; mount -o remount,abort mnt || true; if touch mnt/probe; then exit 1; fi");
    }

    void fill() throws IOException {
        sh("for size in 1M 4K 4K; do dd if=/dev/zero bs=$size >>mnt/filler || sync -f mnt; done");
    }

    void sh(String script) throws IOException {
        Result.of(new ProcessBuilder("sh", "-ec", script).directory(home.toFile()))
                .ok();
    }

    @Override
    public void close() {
        cleanUp();
        Runtime.getRuntime().removeShutdownHook(exitHook);
    }

    private void cleanUp() {
        try {
            sh("umount -l mnt || true; rm -rf --one-file-system \"$PWD\"");
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}
