package org.larderfs.daemon.fuse;

import java.nio.ByteBuffer;
import java.util.Objects;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import ru.serce.jnrfuse.ErrorCodes;

/**
 * Passes the kernel's requests to libfuse, and gives each version of a file an inode of its own.
 *
 * <p>libfuse keeps one node for a path, and all descriptors of a node share their pages and their size. So replies that
 * name a node are held back until {@link Nodes} has seen them. If the node belongs to another version, libfuse is told
 * that the name was unlinked, which goes no further than that, and the lookup is repeated. It then makes a new node,
 * while the old one lives on for those who have it open.
 */
final class Dispatcher {
    private static final int TRIES_MAX = 8;
    private static final int GETATTR_BY_HANDLE = 1;

    // struct fuse_entry_out, after the node's id and generation.
    private static final int ENTRY_TIMEOUTS = Message.RESULTS + 16;
    private static final int ENTRY_INODE_NUMBER = Message.RESULTS + 40;

    private final Connection connection;
    private final Nodes nodes;
    private final boolean alwaysValidate;

    Dispatcher(Connection connection, Nodes nodes, boolean alwaysValidate) {
        this.connection = connection;
        this.nodes = nodes;
        this.alwaysValidate = alwaysValidate;
    }

    void dispatch(Request request) {
        switch (request.message.opcode()) {
            case Message.LOOKUP -> lookUp(request);
            case Message.SYMLINK, Message.MKNOD, Message.MKDIR, Message.CREATE -> create(request);
            case Message.OPEN, Message.READLINK -> useByPath(request);
            case Message.GETATTR -> getattr(request);
            case Message.FORGET, Message.BATCH_FORGET -> forget(request.message);
            default -> connection.process(request.message);
        }
    }

    private void lookUp(Request request) {
        for (int tries = 1; ask(request); tries++) {
            Node node = enter(request);
            if (node.update(found(request))) {
                describe(node, request.reply);
                break;
            }
            // Of several lookups that meet the change, only the first may take the name away.
            synchronized (node.renewal) {
                if (ask(request)) {
                    Node again = enter(request);
                    if (again == node && !node.update(found(request))) {
                        nodes.releaseNumber(node);
                        unhash(request);
                    }
                    withdraw(again, request);
                }
            }
            withdraw(node, request);
            if (tries == TRIES_MAX) {
                request.reply.fail(ErrorCodes.ESTALE());
                break;
            }
        }
        connection.send(request.reply);
    }

    private void create(Request request) {
        // libfuse may still have a node of that name, for a file that was deleted at the origin.
        unhash(request);
        if (ask(request)) {
            Node node = enter(request);
            if (request.message.opcode() == Message.CREATE) {
                node.open(Objects.requireNonNull(request.created));
            }
            describe(node, request.reply);
        }
        connection.send(request.reply);
    }

    /** libfuse has no path for a node that has just lost its name. On ESTALE the kernel looks the name up again. */
    private void useByPath(Request request) {
        if (!ask(request) && !request.reachedCallback && request.reply.errno() == ErrorCodes.ENOENT()) {
            request.reply.fail(ErrorCodes.ESTALE());
        }
        connection.send(request.reply);
    }

    /** The kernel sends {@code fstat} without its handle. With the flag, libfuse needs no path, which may be gone. */
    private void getattr(Request request) {
        if (request.node().attributes().kind() != Kind.DIRECTORY) {
            request.message.bytes.putInt(Message.ARGUMENTS, GETATTR_BY_HANDLE);
        }
        connection.process(request.message);
    }

    private void forget(Message message) {
        ByteBuffer bytes = message.bytes;
        if (message.opcode() == Message.FORGET) {
            nodes.forget(message.nodeId(), bytes.getLong(Message.ARGUMENTS));
        } else {
            for (int at = Message.ARGUMENTS + 8; at < message.length(); at += 16) {
                nodes.forget(bytes.getLong(at), bytes.getLong(at + 8));
            }
        }
        connection.process(message);
    }

    /** Has libfuse answer into the request's reply; true if it succeeded. */
    private boolean ask(Request request) {
        request.reachedCallback = false;
        connection.processHeld(request.message);
        return request.reply.errno() == 0;
    }

    private Node enter(Request request) {
        Node.Link link = new Node.Link(request.node(), request.message.name());
        return nodes.enter(request.reply.bytes.getLong(Message.RESULTS), link, found(request));
    }

    /** Takes back a lookup that the kernel will not see. */
    private void withdraw(Node node, Request request) {
        request.own.compose(Message.FORGET, node.id, Long.BYTES).putLong(1);
        forget(request.own);
    }

    /** Parts the request's name from its node in libfuse. */
    private void unhash(Request request) {
        byte[] name = request.message.name();
        request.own
                .compose(Message.UNLINK, request.message.nodeId(), name.length + 1)
                .put(name);
        connection.processHeld(request.own);
    }

    private void describe(Node node, Message reply) {
        reply.bytes.putLong(ENTRY_INODE_NUMBER, node.inodeNumber);
        if (alwaysValidate && node.attributes().kind() != Kind.DIRECTORY) {
            reply.bytes.put(ENTRY_TIMEOUTS, new byte[ENTRY_INODE_NUMBER - ENTRY_TIMEOUTS]);
        }
    }

    private static Attributes found(Request request) {
        return Objects.requireNonNull(request.described);
    }
}
