package org.larderfs.daemon.fuse;

import java.io.IOException;
import java.util.EnumMap;
import java.util.Map;
import jnr.ffi.Memory;
import jnr.ffi.Pointer;
import jnr.ffi.Runtime;
import org.larderfs.model.LarderException;
import org.larderfs.model.Names;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import ru.serce.jnrfuse.ErrorCodes;

/**
 * The table of callbacks, and the one place where a failure becomes an errno. An operation that is left out is answered
 * with ENOSYS once, after which the kernel mostly stops asking: so leave out what has nothing to do.
 */
final class Operations {
    /** Replies once, or throws. */
    interface Handler {
        void handle(Request request) throws IOException;
    }

    static final int TABLE_BYTES = Operation.values().length * Long.BYTES;

    private static final Logger LOG = LoggerFactory.getLogger(Operations.class);

    // Native code holds no reference: this map keeps the callbacks from being collected.
    private final Map<Operation, LibFuse.Callback> callbacks = new EnumMap<>(Operation.class);
    private final Pointer table = Memory.allocateDirect(Runtime.getSystemRuntime(), TABLE_BYTES, true);

    /** Sets an operation's handler, in place of any that it had. */
    void on(Operation operation, Handler handler) {
        LibFuse.Callback callback = (address, first, second, third, fourth, fifth) -> {
            Request request = Workers.request();
            request.begin(address, first, second, third, fourth, fifth);
            answer(operation, handler, request);
        };
        callbacks.put(operation, callback);
        Pointer code =
                Runtime.getSystemRuntime().getClosureManager().getClosurePointer(LibFuse.Callback.class, callback);
        table.putAddress((long) operation.ordinal() * Long.BYTES, code.address());
    }

    long address() {
        return table.address();
    }

    private static void answer(Operation operation, Handler handler, Request request) {
        int errno = ErrorCodes.EIO();
        try {
            handler.handle(request);
        } catch (LarderException e) {
            errno = errno(e.reason());
            if (errno == ErrorCodes.EIO() || errno == ErrorCodes.ENOSPC()) {
                LOG.warn("{} failed: {}", operation, e.getMessage());
            } else {
                LOG.debug("{} refused: {}", operation, e.getMessage());
            }
        } catch (IOException e) {
            LOG.warn("{} failed: {}", operation, Names.printable(e.toString()));
        } catch (Throwable e) {
            LOG.error("{} failed", operation, e);
        } finally {
            // Without a reply the calling program would wait for ever, unkillable.
            if (!request.isAnswered()) {
                request.replyError(errno);
            }
        }
    }

    private static int errno(LarderException.Reason reason) {
        return switch (reason) {
            case NOT_FOUND -> ErrorCodes.ENOENT();
            case DENIED -> ErrorCodes.EACCES();
            case NOT_A_DIRECTORY -> ErrorCodes.ENOTDIR();
            case IS_A_DIRECTORY -> ErrorCodes.EISDIR();
            case EXISTS -> ErrorCodes.EEXIST();
            case NOT_EMPTY -> ErrorCodes.ENOTEMPTY();
            case NAME_TOO_LONG -> ErrorCodes.ENAMETOOLONG();
            case INVALID -> ErrorCodes.EINVAL();
            case UNSUPPORTED -> ErrorCodes.EOPNOTSUPP();
            case READ_ONLY -> ErrorCodes.EROFS();
            case NO_SPACE -> ErrorCodes.ENOSPC();
            case STALE -> ErrorCodes.ESTALE();
            case IN_USE -> ErrorCodes.EBUSY();
            case UNREACHABLE, BAD_REPLY, DAMAGED, BAD_SETTINGS -> ErrorCodes.EIO();
        };
    }
}
