package org.larderfs.daemon.fuse;

import java.io.IOException;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;
import org.larderfs.daemon.fuse.DirectoryOperations.OpenedDirectory;
import org.larderfs.daemon.fuse.FileOperations.CreatedFile;
import org.larderfs.daemon.fuse.FileOperations.OpenMode;
import org.larderfs.internal.util.IoAction;
import org.larderfs.model.Range;
import org.larderfs.model.UnixAttributes.Special;
import ru.serce.jnrfuse.ErrorCodes;
import ru.serce.jnrfuse.struct.FileStat;

/**
 * Decodes the kernel's requests, and answers them from the typed operations or through libfuse.
 *
 * <p>A reply can come too late, when a signal has ended its request. The kernel has then not counted the nodes and
 * handles in it, and does not know of the change that was made. So each kind of request says what to do in that case.
 *
 * <p>A handle has the serial number of the request that opened it. An open that is sent again after a crash therefore
 * replaces its first handle, which the kernel never got.
 */
final class Dispatcher {
    private static final IoAction NOTHING = () -> {};

    // From fcntl.h and linux/fuse.h.
    private static final int O_ACCMODE = 3;
    private static final int O_EXCL = 0200;
    private static final int RENAME_NOREPLACE = 1;
    private static final int KEEP_CACHE = 1 << 1;
    private static final int CACHE_DIR = 1 << 3;
    private static final int NO_FLUSH = 1 << 5;

    private final FuseDevice device;
    private final FuseSession session;
    private final Gate gate;
    private final MountedTree tree;
    private final Interrupts interrupts;
    private final KernelReadAhead readAhead;
    private final Replies replies;
    private final boolean cachesListings;
    private volatile boolean refusing;

    Dispatcher(
            FuseDevice device,
            FuseSession session,
            Gate gate,
            MountedTree tree,
            Interrupts interrupts,
            KernelReadAhead readAhead,
            Presentation presentation) {
        this.device = device;
        this.session = session;
        this.gate = gate;
        this.tree = tree;
        this.interrupts = interrupts;
        this.readAhead = readAhead;
        this.replies = new Replies(presentation);
        this.cachesListings = !presentation.alwaysValidate();
    }

    /** Fails every later request but those that close a file. */
    void refuse() {
        refusing = true;
    }

    MountedTree tree() {
        return tree;
    }

    /** Returns false, and has not replied, if a handover has cut the request off. */
    boolean dispatch(Request request) {
        Message message = request.message();
        Opcode opcode = message.opcode();
        if (refusing && !opcode.closes()) {
            device.fail(message.unique(), ErrorCodes.ENOTCONN());
            return true;
        }
        boolean answered = true;
        request.begin(tree.clock().nanos());
        switch (opcode) {
            case READ, FLUSH, FSYNC -> session.process(message);
            case WRITE -> {
                session.process(message);
                if (request.isAbandoned()) {
                    tree.invalidations().contentChanged(message.nodeId());
                }
            }
            case STATFS -> {
                // For any other node, libfuse would look for a path in its own table.
                message.clearNodeId();
                session.process(message);
            }
            case FORGET ->
                tree.names().forget(message.nodeId(), message.arguments().getLong());
            case BATCH_FORGET -> forgetAll(message.arguments());
            case INTERRUPT -> interrupts.signalled(message.arguments().getLong());
            default -> answered = answer(request);
        }
        request.end();
        return answered;
    }

    private void forgetAll(ByteBuffer in) {
        int count = in.getInt();
        skip(in, Integer.BYTES);
        for (int i = 0; i < count; i++) {
            tree.names().forget(in.getLong(), in.getLong());
        }
    }

    private boolean answer(Request request) {
        Message message = request.message();
        boolean changesNames = message.opcode().changesNames();
        try {
            ByteBuffer out = request.reply().begin(message.unique(), 0);
            IoAction finished = changesNames && tree.repeats().begin(message.serial()) ? finish(message, out) : null;
            IoAction ifTooLate = finished != null ? finished : perform(message, out);
            if (!device.send(request.reply().end())) {
                ifTooLate.run();
            }
        } catch (IOException | RuntimeException | StackOverflowError e) {
            if (gate.isCuttingOff()) {
                return false;
            }
            device.fail(message.unique(), Refusal.errnoOf(e));
        }
        if (changesNames) {
            tree.repeats().end(message.serial());
        }
        return true;
    }

    /** As {@link #perform}, for a change that an earlier daemon had begun. Null if it has still to be made. */
    private @Nullable IoAction finish(Message message, ByteBuffer out) throws IOException {
        Opcode opcode = message.opcode();
        long toDirectory = message.arguments().getLong();
        skip(message.arguments(), opcode.bytesBeforeName());
        Name name = nextName(message);
        if (opcode == Opcode.UNLINK || opcode == Opcode.RMDIR) {
            return tree.repeats().finishRemoval(name)
                    ? () -> tree.invalidations().nameChanged(name)
                    : null;
        }
        if (opcode == Opcode.RENAME || opcode == Opcode.RENAME2) {
            Name to = new Name(toDirectory, message.nextText());
            return tree.repeats().finishRename(name, to) ? renamed(name, to) : null;
        }
        if (!tree.repeats().isMade(name)
                || !(tree.names().lookup(name, message.thread()) instanceof NodeStatus status)) {
            return null;
        }
        IoAction forget = made(out, name, status);
        return opcode != Opcode.CREATE
                ? forget
                : both(
                        opened(
                                out,
                                tree.files()
                                        .open(message.serial(), status.node().id(), OpenMode.WRITE, message.thread())),
                        forget);
    }

    private static IoAction both(IoAction first, IoAction second) {
        return () -> {
            first.run();
            second.run();
        };
    }

    /** Writes the results, and returns what is to be done if the kernel no longer takes them. */
    private IoAction perform(Message message, ByteBuffer out) throws IOException {
        ByteBuffer in = message.arguments();
        long nodeId = message.nodeId();
        return switch (message.opcode()) {
            case LOOKUP -> entry(out, tree.names().lookup(nextName(message), message.thread()));
            case GETATTR -> {
                replies.attributes(out, tree.names().getAttributes(nodeId));
                yield NOTHING;
            }
            case SETATTR -> {
                AttributeChange change = AttributeChange.of(in, tree.clock().epochNanos());
                replies.attributes(out, tree.attributes().set(nodeId, change, message.caller()));
                yield () -> tree.invalidations().contentChanged(nodeId);
            }
            case READLINK -> {
                out.put(tree.names().readLink(nodeId));
                yield NOTHING;
            }
            case GETXATTR -> {
                int room = in.getInt();
                skip(in, Integer.BYTES);
                yield sized(out, room, tree.names().getExtendedAttribute(nodeId, message.nextText()));
            }
            case LISTXATTR -> sized(out, in.getInt(), tree.names().listExtendedAttributes(nodeId));
            case OPEN ->
                opened(out, tree.files().open(message.serial(), nodeId, openMode(in.getInt()), message.thread()));
            case RELEASE -> {
                tree.files().release(in.getLong());
                yield NOTHING;
            }
            case OPENDIR -> openDirectory(message, out);
            case READDIR, READDIRPLUS -> readDirectory(message, out);
            case RELEASEDIR -> {
                tree.directories().release(in.getLong());
                yield NOTHING;
            }
            case CREATE -> create(message, out);
            case MKNOD -> makeNode(message, out);
            case MKDIR -> {
                int mode = in.getInt();
                skip(in, Integer.BYTES);
                Name name = nextName(message);
                yield made(out, name, tree.changes().makeDirectory(name, mode, message.caller()));
            }
            case SYMLINK -> {
                Name name = nextName(message);
                yield made(out, name, tree.changes().makeSymlink(name, message.nextText(), message.caller()));
            }
            case UNLINK, RMDIR -> remove(message);
            case RENAME, RENAME2 -> rename(message);
            case LINK -> {
                long existing = in.getLong();
                Name name = nextName(message);
                yield made(out, name, tree.changes().link(existing, name));
            }
            case FALLOCATE -> {
                tree.files().allocate(in.getLong(), new Range(in.getLong(), in.getLong()), in.getInt());
                yield () -> tree.invalidations().contentChanged(nodeId);
            }
            case DESTROY -> NOTHING;
            default -> throw new Refusal(ErrorCodes.ENOSYS());
        };
    }

    private IoAction entry(ByteBuffer out, LookupResult result) {
        replies.entry(out, result);
        return result instanceof NodeStatus status
                ? () -> tree.names().forget(status.node().id(), 1)
                : NOTHING;
    }

    private IoAction made(ByteBuffer out, Name name, NodeStatus status) {
        IoAction forget = entry(out, status);
        return () -> {
            forget.run();
            tree.invalidations().nameChanged(name);
        };
    }

    /** A node is one version, so the kernel's pages are always good. Only a writer has anything to do at a close. */
    private IoAction opened(ByteBuffer out, FileHandle handle) {
        readAhead.opening(handle.file());
        Replies.opened(out, handle.id(), KEEP_CACHE | (handle.writes() ? 0 : NO_FLUSH));
        return () -> tree.files().release(handle.id());
    }

    private IoAction create(Message message, ByteBuffer out) throws IOException {
        ByteBuffer in = message.arguments();
        int flags = in.getInt();
        int mode = in.getInt();
        skip(in, 2 * Integer.BYTES);
        Name name = nextName(message);
        CreatedFile created =
                tree.files().create(message.serial(), name, mode, (flags & O_EXCL) != 0, message.caller());
        IoAction forget = made(out, name, created.status());
        return both(opened(out, created.handle()), forget);
    }

    private IoAction makeNode(Message message, ByteBuffer out) throws IOException {
        ByteBuffer in = message.arguments();
        int mode = in.getInt();
        skip(in, 3 * Integer.BYTES);
        Name name = nextName(message);
        int type = mode & FileStat.S_IFMT;
        if (type == FileStat.S_IFIFO || type == FileStat.S_IFSOCK) {
            Special special = type == FileStat.S_IFIFO ? Special.FIFO : Special.SOCKET;
            return made(out, name, tree.changes().makeSpecial(name, special, mode, message.caller()));
        }
        if (type != FileStat.S_IFREG) {
            throw new Refusal(ErrorCodes.EPERM());
        }
        CreatedFile created = tree.files().create(message.serial(), name, mode, true, message.caller());
        tree.files().release(created.handle().id());
        return made(out, name, created.status());
    }

    private IoAction remove(Message message) throws IOException {
        Name name = nextName(message);
        if (message.opcode() == Opcode.RMDIR) {
            tree.changes().removeDirectory(name);
        } else {
            tree.changes().delete(name);
        }
        return () -> tree.invalidations().nameChanged(name);
    }

    private IoAction rename(Message message) throws IOException {
        ByteBuffer in = message.arguments();
        long toDirectory = in.getLong();
        int flags = 0;
        if (message.opcode() == Opcode.RENAME2) {
            flags = in.getInt();
            skip(in, Integer.BYTES);
        }
        if ((flags & ~RENAME_NOREPLACE) != 0) {
            throw new Refusal(ErrorCodes.EINVAL());
        }
        Name from = nextName(message);
        Name to = new Name(toDirectory, message.nextText());
        tree.changes().rename(from, to, flags == 0);
        return renamed(from, to);
    }

    private IoAction renamed(Name from, Name to) {
        return () -> {
            tree.invalidations().nameChanged(from);
            tree.invalidations().nameChanged(to);
        };
    }

    private IoAction openDirectory(Message message, ByteBuffer out) {
        OpenedDirectory opened = tree.directories().open(message.serial(), message.nodeId());
        Replies.opened(
                out, opened.handle(), (cachesListings ? CACHE_DIR : 0) | (opened.keepsListing() ? KEEP_CACHE : 0));
        return () -> tree.directories().release(opened.handle());
    }

    private IoAction readDirectory(Message message, ByteBuffer out) throws IOException {
        ByteBuffer in = message.arguments();
        long handle = in.getLong();
        long position = in.getLong();
        Replies.ListingReply listing =
                replies.new ListingReply(out, in.getInt(), message.opcode() == Opcode.READDIRPLUS);
        IoAction forget = () -> listing.given().forEach(node -> tree.names().forget(node.id(), 1));
        try {
            tree.directories().read(message.nodeId(), handle, position, listing);
        } catch (IOException | RuntimeException e) {
            forget.run();
            throw e;
        }
        return forget;
    }

    /** A room of 0 asks how much is needed. */
    private static IoAction sized(ByteBuffer out, int roomBytes, byte[] value) throws Refusal {
        if (roomBytes == 0) {
            out.putInt(value.length).putInt(0);
        } else if (value.length > Math.min(roomBytes, Request.RESULT_BYTES_MAX)) {
            throw new Refusal(ErrorCodes.ERANGE());
        } else {
            out.put(value);
        }
        return NOTHING;
    }

    private static OpenMode openMode(int flags) {
        return switch (flags & O_ACCMODE) {
            case 0 -> OpenMode.READ;
            case 1 -> OpenMode.WRITE;
            default -> OpenMode.READ_WRITE;
        };
    }

    private static Name nextName(Message message) {
        return new Name(message.nodeId(), message.nextText());
    }

    private static void skip(ByteBuffer in, int bytes) {
        in.position(in.position() + bytes);
    }
}
