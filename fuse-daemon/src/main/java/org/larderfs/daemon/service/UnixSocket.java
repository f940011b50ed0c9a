package org.larderfs.daemon.service;

import com.kenai.jffi.MemoryIO;
import java.io.EOFException;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.larderfs.daemon.fuse.LibC;
import org.larderfs.internal.util.Names;
import ru.serce.jnrfuse.ErrorCodes;

/** A socket for messages that can carry open descriptors, which the JDK's sockets cannot. */
record UnixSocket(int descriptor) implements AutoCloseable {
    /** Where a child finds the socket to the process that started it. */
    static final UnixSocket STANDARD_INPUT = new UnixSocket(0);

    private static final MemoryIO MEMORY = MemoryIO.getInstance();
    private static final short AF_UNIX = 1;
    private static final int SOCK_DGRAM = 2;
    private static final int SOCK_SEQPACKET = 5;
    private static final int SOL_SOCKET = 1;
    private static final int SCM_RIGHTS = 1;
    private static final int MSG_DONTWAIT = 0x40;
    private static final int MSG_NOSIGNAL = 0x4000;
    private static final int POLLIN = 1;

    // One piece of memory holds struct msghdr, its struct iovec, the address, a struct cmsghdr and the text.
    private static final int NAME_LENGTH = 8;
    private static final int CONTROL_LENGTH = 40;
    private static final int VECTOR = 64;
    private static final int ADDRESS = 80;
    private static final int CONTROL = 208;
    private static final int DESCRIPTORS = CONTROL + 16;
    private static final int TEXT = 256;
    private static final int TEXT_BYTES_MAX = 4096;

    /** Lines of {@code NAME=value}, as in sd_notify(3), and the descriptors that came with them. */
    record Note(String text, List<Integer> descriptors) {
        @Nullable
        String value(String name) {
            return text.lines()
                    .filter(line -> line.startsWith(name + "="))
                    .map(line -> line.substring(name.length() + 1))
                    .findFirst()
                    .orElse(null);
        }

        boolean has(String name) {
            return value(name) != null;
        }
    }

    /** A child process, and our end of the socket that is its standard input. */
    record LinkedChild(Process process, UnixSocket socket) {}

    static UnixSocket forDatagrams() {
        return new UnixSocket(LibC.CALLS.socket(AF_UNIX, SOCK_DGRAM | LibC.O_CLOEXEC, 0));
    }

    /** A JVM passes on no descriptor but the standard ones, so our own standard input is the child's for a moment. */
    static synchronized LinkedChild start(ProcessBuilder child) throws IOException {
        LibC libc = LibC.CALLS;
        int[] ends = new int[2];
        if (libc.socketpair(AF_UNIX, SOCK_SEQPACKET | LibC.O_CLOEXEC, 0, ends) != 0) {
            throw new IOException("cannot make a socket: " + libc.strerror(LibC.errno()));
        }
        int input = libc.dup(0);
        libc.dup2(ends[1], 0);
        try {
            return new LinkedChild(
                    child.redirectInput(ProcessBuilder.Redirect.INHERIT).start(), new UnixSocket(ends[0]));
        } catch (IOException e) {
            libc.close(ends[0]);
            throw e;
        } finally {
            libc.dup2(input, 0);
            libc.close(input);
            libc.close(ends[1]);
        }
    }

    /** Returns false if the other end is gone. */
    boolean send(String text, List<Integer> descriptors) {
        return sendTo("", text, descriptors);
    }

    boolean send(String text) {
        return send(text, List.of());
    }

    /** @param name a path, or after an {@code @} an abstract name; empty for the socket's other end */
    boolean sendTo(String name, String text, List<Integer> descriptors) {
        byte[] whole = Names.toBytes(text);
        byte[] bytes = Arrays.copyOf(whole, Math.min(whole.length, TEXT_BYTES_MAX));
        byte[] path = Names.toBytes(name.startsWith("@") ? "\0" + name.substring(1) : name);
        if (ADDRESS + Short.BYTES + path.length > CONTROL) {
            return false;
        }
        long address = MEMORY.allocateMemory(TEXT + TEXT_BYTES_MAX, true);
        try {
            ByteBuffer message = layOut(address, bytes.length).put(TEXT, bytes);
            if (path.length > 0) {
                message.putLong(0, address + ADDRESS).putInt(NAME_LENGTH, Short.BYTES + path.length);
                message.putShort(ADDRESS, AF_UNIX).put(ADDRESS + Short.BYTES, path);
            }
            int controlBytes = DESCRIPTORS - CONTROL + descriptors.size() * Integer.BYTES;
            message.putLong(CONTROL_LENGTH, descriptors.isEmpty() ? 0 : controlBytes);
            message.position(CONTROL).putLong(controlBytes).putInt(SOL_SOCKET).putInt(SCM_RIGHTS);
            descriptors.forEach(message::putInt);
            return LibC.CALLS.sendmsg(descriptor, address, MSG_NOSIGNAL | MSG_DONTWAIT) >= 0;
        } finally {
            MEMORY.freeMemory(address);
        }
    }

    /**
     * Null if nothing comes in that time.
     *
     * @throws EOFException once every process that had the other end has closed all its files
     */
    @Nullable
    Note receive(Duration patience) throws EOFException {
        int ready;
        do {
            ready = LibC.CALLS.poll(new int[] {descriptor, POLLIN}, 1, (int) patience.toMillis());
        } while (ready < 0 && LibC.errno() == ErrorCodes.EINTR());
        if (ready == 0) {
            return null;
        }
        long address = MEMORY.allocateMemory(TEXT + TEXT_BYTES_MAX, true);
        try {
            ByteBuffer message = layOut(address, TEXT_BYTES_MAX).putLong(CONTROL_LENGTH, TEXT - CONTROL);
            long length = LibC.CALLS.recvmsg(descriptor, address, 0);
            if (length < 0 && LibC.errno() == ErrorCodes.ECONNRESET()) {
                // The other end left a message unread. What it sent before it went is still to come.
                length = LibC.CALLS.recvmsg(descriptor, address, 0);
            }
            if (length <= 0) {
                throw new EOFException("the other process has ended");
            }
            List<Integer> descriptors = new ArrayList<>();
            for (int at = DESCRIPTORS; at < CONTROL + message.getLong(CONTROL); at += Integer.BYTES) {
                descriptors.add(message.getInt(at));
            }
            byte[] text = new byte[(int) length];
            message.get(TEXT, text);
            return new Note(Names.fromBytes(text), descriptors);
        } finally {
            MEMORY.freeMemory(address);
        }
    }

    private static ByteBuffer layOut(long address, int textBytes) {
        ByteBuffer message =
                MEMORY.newDirectByteBuffer(address, TEXT + TEXT_BYTES_MAX).order(ByteOrder.nativeOrder());
        message.position(16).putLong(address + VECTOR).putLong(1).putLong(address + CONTROL);
        return message.putLong(VECTOR, address + TEXT).putLong(VECTOR + Long.BYTES, textBytes);
    }

    @Override
    public void close() {
        LibC.CALLS.close(descriptor);
    }
}
