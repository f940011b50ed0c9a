package org.larderfs.daemon.fuse;

import java.io.IOException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import jnr.ffi.BaseStruct;
import jnr.ffi.Memory;
import jnr.ffi.Pointer;
import jnr.ffi.Runtime;
import jnr.ffi.Struct;
import jnr.ffi.provider.jffi.ClosureHelper;
import org.larderfs.internal.util.Failures;
import org.larderfs.model.LarderException;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import ru.serce.jnrfuse.ErrorCodes;
import ru.serce.jnrfuse.struct.FuseOperations;

/**
 * Fills jnr-fuse's table of callbacks, and is the one place where a failure becomes an errno. The callbacks take raw
 * addresses, because jnr-fuse's own would decode names by the locale.
 *
 * <p>An operation that is left out is answered with ENOSYS once, after which the kernel mostly stops asking: so leave
 * out what has nothing to do.
 */
final class Operations {
    interface Handler {
        /** Returns what fuse.h says: 0, a count or a negated errno. Its arguments are the request's, from 0. */
        int handle(Request request) throws IOException;
    }

    private static final Logger LOG = LoggerFactory.getLogger(Operations.class);

    /** {@code flag_nullpath_ok}, {@code flag_nopath} and {@code flag_utime_omit_ok}: operations on a handle get no path. */
    private static final int FLAGS = 0b111;

    final FuseOperations table = new FuseOperations(Runtime.getSystemRuntime());

    private final Pointer memory = Memory.allocateDirect(Runtime.getSystemRuntime(), Struct.size(table), true);

    // The flags are bits of one int, not the bytes that jnr-fuse declares. So its members after them are out of place.
    private final long flagsOffset = table.bmap.offset() + Long.BYTES;

    // Native code holds no reference: this map keeps the callbacks from being collected.
    private final Map<Long, LibFuse.Callback> callbacks = new HashMap<>();

    private volatile boolean refusing;

    Operations() {
        memory.putInt(flagsOffset, FLAGS);
        on(table.unlink, request -> -ErrorCodes.EROFS());
    }

    /** Sets the handler of a member of {@link #table}, in place of any that it had. */
    void on(BaseStruct.Func<?> member, Handler handler) {
        if (member.offset() >= flagsOffset) {
            throw new IllegalArgumentException("jnr-fuse misplaces the operations after bmap");
        }
        boolean isUnlink = member.offset() == table.unlink.offset();
        boolean closes = List.of(table.flush, table.fsync, table.release, table.releasedir)
                .contains(member);
        LibFuse.Callback callback = (first, second, third, fourth, fifth) -> {
            Request request = Request.current();
            if (isUnlink && request.message.opcode() != Message.UNLINK) {
                // The dispatcher's own, which is meant for libfuse alone.
                return 0;
            }
            if (refusing && !closes) {
                return -ErrorCodes.ENOTCONN();
            }
            request.begin(first, second, third, fourth, fifth);
            return answer(handler, request);
        };
        callbacks.put(member.offset(), callback);
        memory.putAddress(member.offset(), addressOf(callback));
    }

    /** Fails every later request but those that close a file. */
    void refuse() {
        refusing = true;
    }

    long address() {
        return memory.address();
    }

    long sizeBytes() {
        return flagsOffset + Long.BYTES;
    }

    static long addressOf(LibFuse.Callback callback) {
        return Runtime.getSystemRuntime()
                .getClosureManager()
                .getClosurePointer(LibFuse.Callback.class, callback)
                .address();
    }

    static <T> T function(Class<T> type, Pointer code) {
        ClosureHelper closures = ClosureHelper.getInstance();
        return closures.getNativeConveter(type).fromNative(code, closures.getFromNativeContext());
    }

    /** An exception that left a callback would count as 0, which from a read is the end of the file. */
    @SuppressWarnings({"finally", "Finally"})
    static int answer(Handler handler, Request request) {
        int result = -ErrorCodes.EIO();
        try {
            result = handler.handle(request);
        } catch (LarderException e) {
            result = -errno(e.reason());
            if (result == -ErrorCodes.EIO() || result == -ErrorCodes.ENOSPC()) {
                LOG.warn("{}", e.getMessage());
            } else {
                LOG.debug("{}", e.getMessage());
            }
        } catch (IOException e) {
            LOG.warn("a file operation failed: {}", Failures.describe(e));
        } catch (Throwable e) {
            LOG.error("a file operation failed", e);
        } finally {
            // Also when the logging fails.
            return result;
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
