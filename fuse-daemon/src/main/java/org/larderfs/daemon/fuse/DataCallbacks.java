package org.larderfs.daemon.fuse;

import com.kenai.jffi.MemoryIO;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import jnr.ffi.BaseStruct;
import jnr.ffi.Memory;
import jnr.ffi.Pointer;
import jnr.ffi.Runtime;
import jnr.ffi.Struct;
import org.larderfs.internal.util.Names;
import org.larderfs.stats.Status.VolumeStatus;
import ru.serce.jnrfuse.ErrorCodes;
import ru.serce.jnrfuse.struct.FuseOperations;
import ru.serce.jnrfuse.struct.Statvfs;

/**
 * Fills jnr-fuse's table of operations with the five that libfuse runs: read, write, flush, fsync and statfs. With
 * {@code flag_nopath} and no lock operation, libfuse passes only the handle on for these and never looks at its own
 * table of nodes, so that table stays empty. The callbacks take raw addresses, and so allocate nothing.
 */
final class DataCallbacks {
    /** {@code flag_nullpath_ok} and {@code flag_nopath}. */
    private static final int FLAGS = 0b11;

    /** Where {@code struct fuse_file_info} has the handle. */
    private static final int INFO_HANDLE = 24;

    private static final int BLOCK_BYTES = 4096;

    /** Gets the arguments after the path, and returns what fuse.h says: 0 or a count. */
    private interface DataOperation {
        int run(long second, long third, long fourth, long fifth) throws IOException;
    }

    private final Gate gate;
    private final FuseOperations table = new FuseOperations(Runtime.getSystemRuntime());
    private final Pointer memory = Memory.allocateDirect(Runtime.getSystemRuntime(), Struct.size(table), true);

    // The flags are bits of one int, not the bytes that jnr-fuse declares. So its members after them are out of place.
    private final long flagsOffset = table.bmap.offset() + Long.BYTES;

    // Native code holds no reference: this list keeps the callbacks from being collected.
    private final List<LibFuse.Callback> callbacks = new ArrayList<>();

    DataCallbacks(Gate gate) {
        this.gate = gate;
        memory.putInt(flagsOffset, FLAGS);
        on(
                table.read,
                (data, length, offset, info) ->
                        files().read(handle(info), Request.current().buffer(data, length), offset));
        on(
                table.write,
                (data, length, offset, info) ->
                        files().write(handle(info), Request.current().buffer(data, length), offset));
        on(table.flush, (info, third, fourth, fifth) -> {
            files().flush(handle(info));
            return 0;
        });
        on(table.fsync, (dataOnly, info, fourth, fifth) -> {
            files().sync(handle(info));
            return 0;
        });
        on(table.statfs, (result, third, fourth, fifth) -> {
            describe(gate.dispatcher().tree().volumes(), Statvfs.of(Pointer.wrap(Runtime.getSystemRuntime(), result)));
            return 0;
        });
    }

    long address() {
        return memory.address();
    }

    long sizeBytes() {
        return flagsOffset + Long.BYTES;
    }

    private void on(BaseStruct.Func<?> member, DataOperation operation) {
        LibFuse.Callback callback =
                (path, second, third, fourth, fifth) -> answer(operation, second, third, fourth, fifth);
        callbacks.add(callback);
        memory.putAddress(member.offset(), LibFuse.addressOf(callback));
    }

    /** An exception that left a callback would count as 0, which from a read is the end of the file. */
    @SuppressWarnings({"finally", "Finally"})
    private int answer(DataOperation operation, long second, long third, long fourth, long fifth) {
        int result = -ErrorCodes.EIO();
        try {
            result = run(operation, second, third, fourth, fifth);
        } catch (Throwable e) {
            result = -Refusal.errnoOf(e);
        } finally {
            // Also when the logging fails.
            return result;
        }
    }

    /** libfuse replies as soon as a callback returns, so one that a handover has cut off waits here. */
    private int run(DataOperation operation, long second, long third, long fourth, long fifth) throws IOException {
        while (true) {
            try {
                return operation.run(second, third, fourth, fifth);
            } catch (IOException e) {
                if (!gate.isCuttingOff()) {
                    throw e;
                }
                gate.leave();
                gate.enter();
            }
        }
    }

    private FileOperations files() {
        return gate.dispatcher().tree().files();
    }

    private static long handle(long fileInfo) {
        return MemoryIO.getInstance().getLong(fileInfo + INFO_HANDLE);
    }

    /** An origin has no size to speak of, so {@code df} shows the cache. */
    private static void describe(List<VolumeStatus> volumes, Statvfs statvfs) {
        long sizeBytes = volumes.stream().mapToLong(VolumeStatus::sizeBytes).sum();
        long usedBytes = volumes.stream().mapToLong(VolumeStatus::usedBytes).sum();
        long freeBlocks = Math.max(0, sizeBytes - usedBytes) / BLOCK_BYTES;
        statvfs.f_bsize.set(BLOCK_BYTES);
        statvfs.f_frsize.set(BLOCK_BYTES);
        statvfs.f_blocks.set(sizeBytes / BLOCK_BYTES);
        statvfs.f_bfree.set(freeBlocks);
        statvfs.f_bavail.set(freeBlocks);
        statvfs.f_namemax.set(Names.NAME_BYTES_MAX);
    }
}
