package org.larderfs.daemon.fuse;

import java.nio.ByteBuffer;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import java.util.function.ToIntFunction;
import org.larderfs.internal.util.Names;
import ru.serce.jnrfuse.ErrorCodes;

/**
 * Sends the kernel's notifications.
 *
 * <p>One about a name waits for the directory's lock, and nothing can end that wait. Behind a stalled lookup it would
 * hold up every hit in the directory. So it is sent only while no request in that directory is under way or, when
 * urgent, while none seems stalled.
 */
final class Notifications implements KernelCaches {
    // From linux/fuse.h.
    private static final int INVALIDATE_INODE = 2;
    private static final int INVALIDATE_ENTRY = 3;
    private static final int RESEND = 7;
    private static final int PRUNE = 9;
    private static final int EXPIRE_ONLY = 1;

    private static final long STALLED_NANOS = TimeUnit.MILLISECONDS.toNanos(20);
    private static final int HEADERS_BYTES = 64;

    private final FuseDevice device;
    private final RequestsUnderWay requests;
    private final NotificationThread thread;

    Notifications(FuseDevice device, RequestsUnderWay requests) {
        this.device = device;
        this.requests = requests;
        this.thread = new NotificationThread(device);
    }

    @Override
    public boolean expireName(Name name, boolean urgent) {
        return invalidate(name, expiresGently() ? EXPIRE_ONLY : 0, urgent ? STALLED_NANOS : 0);
    }

    @Override
    public boolean dropName(Name name) {
        return invalidate(name, 0, 0);
    }

    private boolean invalidate(Name name, int flags, long busyNanos) {
        if (requests.isBusy(name.directory(), busyNanos)) {
            return false;
        }
        byte[] text = Names.toBytes(name.text());
        send(
                thread::send,
                INVALIDATE_ENTRY,
                text.length,
                out -> out.putLong(name.directory())
                        .putInt(text.length)
                        .putInt(flags)
                        .put(text)
                        .put((byte) 0));
        return true;
    }

    @Override
    public boolean expiresGently() {
        return device.offer().canExpire();
    }

    @Override
    public void dropAttributes(long nodeId) {
        send(
                this::sendHere,
                INVALIDATE_INODE,
                0,
                out -> out.putLong(nodeId).putLong(-1).putLong(0));
    }

    @Override
    public void dropPages(long nodeId) {
        send(
                thread::send,
                INVALIDATE_INODE,
                0,
                out -> out.putLong(nodeId).putLong(0).putLong(0));
    }

    @Override
    public boolean prune(List<Node> nodes) {
        int errno = send(thread::send, PRUNE, nodes.size() * Long.BYTES, out -> {
            out.putInt(nodes.size()).putInt(0).putLong(0);
            nodes.forEach(node -> out.putLong(node.id()));
        });
        return errno != ErrorCodes.EINVAL();
    }

    /** Has the kernel send again every request that has been read and not answered. */
    void resendRequests() {
        send(this::sendHere, RESEND, 0, out -> {});
    }

    /** Returns the errno, or 0. ENOENT says only that the kernel had nothing to take back. */
    private static int send(ToIntFunction<Message> sender, int code, int dataBytes, Consumer<ByteBuffer> content) {
        try (Message message = new Message(HEADERS_BYTES + dataBytes)) {
            content.accept(message.begin(0, code));
            return sender.applyAsInt(message.end());
        }
    }

    /** For a notification that takes no lock, so that a worker does not wait behind one that does. */
    private int sendHere(Message message) {
        return device.send(message) ? 0 : LibC.errno();
    }
}
