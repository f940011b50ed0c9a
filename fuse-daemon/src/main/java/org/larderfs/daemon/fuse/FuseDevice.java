package org.larderfs.daemon.fuse;

import com.kenai.jffi.MemoryIO;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Collectors;
import org.larderfs.internal.util.Names;
import ru.serce.jnrfuse.ErrorCodes;

/**
 * The descriptor of a mount's connection to the kernel. It is never closed before the process ends: a worker's late
 * reply would go to whichever file had got its number.
 */
final class FuseDevice {
    private static final int STDERR = 2;
    private static final short POLLIN = 1;
    private static final int REPLY_HEADER_BYTES = 16;

    private final int descriptor;
    private final byte[] firstRequest;
    private final KernelOffer offer;

    /** A {@code struct pollfd} that all threads share, since none reads the events that come back in it. */
    private final long pollAddress = MemoryIO.getInstance().allocateMemory(2 * Integer.BYTES, true);

    /** @param firstRequest the kernel's INIT, which has been answered */
    FuseDevice(int descriptor, byte[] firstRequest) {
        this.descriptor = descriptor;
        this.firstRequest = firstRequest;
        MemoryIO.getInstance().putInt(pollAddress, descriptor);
        MemoryIO.getInstance().putShort(pollAddress + Integer.BYTES, POLLIN);
        try (Message init = firstRequest()) {
            this.offer = KernelOffer.of(init);
        }
    }

    /** Mounts through libfuse, which calls {@code fusermount} where it must, and answers the kernel's first request. */
    static FuseDevice mount(LibFuse fuse, Path mountPoint, List<String> options) throws IOException {
        long arguments = LibFuse.arguments(
                fuse,
                options.stream()
                        .map(option -> option.replace("\\", "\\\\").replace(",", "\\,"))
                        .collect(Collectors.joining(",", "-o", "")));
        int descriptor;
        try {
            descriptor = fuse.fuse_chan_fd(mountQuietly(fuse, mountPoint, arguments));
        } finally {
            fuse.fuse_opt_free_args(arguments);
            MemoryIO.getInstance().freeMemory(arguments);
        }
        try (Message message = new Message(Request.MESSAGE_BYTES_MAX)) {
            if (!receive(descriptor, message)) {
                throw new IOException("the kernel did not open the FUSE connection; try again");
            }
            byte[] first = new byte[message.length()];
            message.bytes().get(0, first);
            FuseDevice device = new FuseDevice(descriptor, first);
            device.offer.accept(message.begin(message.unique(), 0));
            if (!device.send(message.end())) {
                throw new IOException("the kernel refused the FUSE connection: " + LibC.CALLS.strerror(LibC.errno()));
            }
            return device;
        } catch (IOException e) {
            Unmounter.detach(mountPoint);
            throw e;
        }
    }

    /** libfuse and fusermount give their reasons only on standard error; this makes them part of our one line. */
    private static long mountQuietly(LibFuse fuse, Path mountPoint, long arguments) throws IOException {
        LibC libc = LibC.CALLS;
        int messages = libc.memfd_create(LibC.string("messages"), 0);
        int stderr = libc.dup(STDERR);
        libc.dup2(messages, STDERR);
        long channel = fuse.fuse_mount(LibC.string(mountPoint.toString()), arguments);
        libc.dup2(stderr, STDERR);
        libc.close(stderr);
        byte[] text = new byte[1024];
        long length = libc.pread(messages, text, text.length, 0);
        libc.close(messages);
        if (channel == 0) {
            String reason = Names.fromBytes(text, (int) Math.max(0, length)).strip();
            throw MountFailures.explain(mountPoint, reason);
        }
        return channel;
    }

    int descriptor() {
        return descriptor;
    }

    KernelOffer offer() {
        return offer;
    }

    byte[] firstRequestBytes() {
        return firstRequest.clone();
    }

    /** A copy of the kernel's INIT, for the caller to close. */
    Message firstRequest() {
        Message message = new Message(firstRequest.length);
        message.bytes().put(0, firstRequest);
        return message;
    }

    /** Waits for a request; false if the mount is gone. */
    boolean receive(Message into) {
        return receive(descriptor, into);
    }

    private static boolean receive(int descriptor, Message into) {
        while (LibC.CALLS.read(descriptor, into.address(), into.bytes().capacity()) < 0) {
            int errno = LibC.errno();
            if (errno == ErrorCodes.ENODEV()) {
                return false;
            }
            // ENOENT: the request was withdrawn.
            if (errno != ErrorCodes.EINTR() && errno != ErrorCodes.EAGAIN() && errno != ErrorCodes.ENOENT()) {
                throw new IllegalStateException("cannot read from the FUSE device: " + LibC.CALLS.strerror(errno));
            }
        }
        return true;
    }

    /** False if the request has been answered already, or the mount is gone. */
    boolean send(Message message) {
        return LibC.CALLS.write(descriptor, message.address(), message.length()) >= 0;
    }

    void fail(long unique, int errno) {
        try (Message reply = new Message(REPLY_HEADER_BYTES)) {
            reply.begin(unique, -errno);
            send(reply.end());
        }
    }

    /** Whether {@link #receive} would return at once. */
    boolean hasRequest() {
        return LibC.CALLS.poll(pollAddress, 1, 0) != 0;
    }
}
