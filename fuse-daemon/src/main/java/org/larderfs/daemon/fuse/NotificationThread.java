package org.larderfs.daemon.fuse;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Objects;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CompletableFuture;
import org.larderfs.internal.task.Pools;

/**
 * Writes the notifications that may have to wait for a lock in the kernel, which not even SIGKILL ends. The lock's
 * holder may be waiting for a reply. If the daemon is killed just then, this thread outlives the others until the next
 * daemon has replied. So it has a table of descriptors of its own, and keeps neither the cache's locks nor the
 * supervisor's socket open.
 *
 * <p>It therefore cannot log, and does nothing but the write.
 */
final class NotificationThread {
    /** The number of close_range(2), which is the same on every architecture. Older C libraries lack the function. */
    private static final long CLOSE_RANGE = 436;

    private static final long UNSHARE = 2;
    private static final long LAST_DESCRIPTOR = 0xFFFF_FFFFL;
    private static final Path OWN_TABLE = Path.of("/proc/thread-self/fd");
    private static final int HEADER_BYTES = 16;

    private record Sending(Message message, CompletableFuture<Integer> errno) {}

    private final FuseDevice device;
    private final BlockingQueue<Sending> queue = new ArrayBlockingQueue<>(1);

    NotificationThread(FuseDevice device) {
        this.device = device;
        Pools.thread("fuse-notify", this::run).start();
    }

    /** Returns the errno, or 0, once the kernel has taken the message. */
    synchronized int send(Message message) {
        Sending sending = new Sending(message, new CompletableFuture<>());
        queue.add(sending);
        return sending.errno().join();
    }

    private void run() {
        // The kernel refuses this one. It loads the classes that the others need.
        try (Message rehearsal = new Message(HEADER_BYTES)) {
            rehearsal.begin(0, 0);
            write(new Sending(rehearsal.end(), new CompletableFuture<>()));
        }
        keepOnlyTheDevice();
        try {
            while (true) {
                write(queue.take());
            }
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        }
    }

    /** The JVM's own files stay open too, since it loads a class on whichever thread needs it first. */
    private void keepOnlyTheDevice() {
        // This closes nothing. Where it is refused, the table is still the process's, and must be left alone.
        if (LibC.CALLS.syscall(CLOSE_RANGE, LAST_DESCRIPTOR, LAST_DESCRIPTOR, UNSHARE) != 0) {
            return;
        }
        for (String name : Objects.requireNonNullElse(OWN_TABLE.toFile().list(), new String[0])) {
            int descriptor = Integer.parseInt(name);
            if (descriptor != device.descriptor() && !holdsClasses(OWN_TABLE.resolve(name))) {
                LibC.CALLS.close(descriptor);
            }
        }
    }

    private static boolean holdsClasses(Path descriptor) {
        try {
            String file = Files.readSymbolicLink(descriptor).toString();
            return file.endsWith(".jar") || file.endsWith("/lib/modules");
        } catch (IOException e) {
            // That of the listing itself is closed by now.
            return false;
        }
    }

    private void write(Sending sending) {
        sending.errno().complete(device.send(sending.message()) ? 0 : LibC.errno());
    }
}
