package org.larderfs.daemon.fuse;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import com.kenai.jffi.MemoryIO;
import java.io.IOException;
import java.lang.invoke.VarHandle;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Records by key, in shared memory that outlives the process. Writing one takes no system call, and a kill at any
 * instant leaves every record either old or new.
 *
 * <p>Records are appended, and the last of a key counts. They become visible when one aligned word in the header, the
 * log's end, moves past them. The file has two halves. When most of the log is dead, what lives is copied to the other
 * half, and that same word moves there.
 */
final class StateLog {
    /** Covers this layout and the records of {@link SavedState}. */
    static final int FORMAT = 1;

    private static final long MAGIC = 0x5453_5245_4452_414CL;
    private static final int FORMAT_AT = 8;
    private static final int END_AT = 12;
    private static final int DAEMONS_AT = 16;
    private static final int CONFIGURATION_AT = 20;
    private static final int PREAMBLE_AT = 24;

    /** A multiple of every page size. */
    private static final int HEADER_BYTES = 1 << 16;

    /** Only what is written takes memory. */
    private static final int HALF_BYTES = 512 << 20;

    private static final int FILE_BYTES = HEADER_BYTES + 2 * HALF_BYTES;
    private static final int RECORD_HEADER_BYTES = Long.BYTES + Integer.BYTES;
    private static final int REMOVED = -1;
    private static final int DEAD_BYTES_MIN = 1 << 20;

    private static final int MFD_CLOEXEC = 1;
    private static final int MADV_REMOVE = 9;

    private final int descriptor;
    private final long address;
    private final ByteBuffer memory;

    /** Where the record of each key starts. */
    @GuardedBy("this")
    private final Map<Long, Integer> positions = new HashMap<>();

    @GuardedBy("this")
    private int end = HEADER_BYTES;

    @GuardedBy("this")
    private int liveBytes;

    @GuardedBy("this")
    private boolean grouping;

    @GuardedBy("this")
    private boolean sealed;

    private StateLog(int descriptor) throws IOException {
        this.descriptor = descriptor;
        try (FileChannel file = FileChannel.open(
                Path.of("/proc/self/fd/" + descriptor), StandardOpenOption.READ, StandardOpenOption.WRITE)) {
            memory = file.map(FileChannel.MapMode.READ_WRITE, 0, FILE_BYTES).order(ByteOrder.nativeOrder());
        }
        address = MemoryIO.getInstance().getDirectBufferAddress(memory);
    }

    /** @param preamble bytes that never change, and that another process may read at any time */
    static StateLog create(byte[] preamble) throws IOException {
        LibC libc = LibC.CALLS;
        int descriptor = libc.memfd_create(LibC.string("larder-state"), MFD_CLOEXEC);
        if (descriptor < 0 || libc.fchmod(descriptor, 0600) != 0 || libc.ftruncate(descriptor, FILE_BYTES) != 0) {
            throw new IOException("cannot make room for the mount's saved state: " + libc.strerror(LibC.errno()));
        }
        StateLog log = new StateLog(descriptor);
        log.memory.putLong(0, MAGIC).putInt(FORMAT_AT, FORMAT).putInt(END_AT, HEADER_BYTES);
        log.memory.putInt(PREAMBLE_AT, preamble.length).put(PREAMBLE_AT + Integer.BYTES, preamble);
        return log;
    }

    /** Checks the format. Nothing is read before {@link #load}, since another daemon may still be writing. */
    static StateLog open(int descriptor) throws IOException {
        byte[] header = new byte[END_AT];
        LibC.CALLS.pread(descriptor, header, header.length, 0);
        ByteBuffer fields = ByteBuffer.wrap(header).order(ByteOrder.nativeOrder());
        if (fields.getLong(0) != MAGIC || fields.getInt(FORMAT_AT) != FORMAT) {
            throw new IOException("the mount's saved state has format " + fields.getInt(FORMAT_AT)
                    + " and this release reads only format " + FORMAT + "; unmount and mount again to change to it");
        }
        return new StateLog(descriptor);
    }

    int descriptor() {
        return descriptor;
    }

    byte[] preamble() {
        byte[] bytes = new byte[memory.getInt(PREAMBLE_AT)];
        memory.get(PREAMBLE_AT + Integer.BYTES, bytes);
        return bytes;
    }

    int restarts() {
        return Math.max(0, memory.getInt(DAEMONS_AT) - 1);
    }

    /** Counts this daemon, and returns whether it follows one whose settings had another hash. */
    boolean countDaemon(int configuration) {
        int before = memory.getInt(DAEMONS_AT);
        boolean changed = before > 0 && memory.getInt(CONFIGURATION_AT) != configuration;
        memory.putInt(DAEMONS_AT, before + 1).putInt(CONFIGURATION_AT, configuration);
        return changed;
    }

    /** Returns every record. From now on this process is the log's only writer. */
    synchronized Map<Long, byte[]> load() {
        positions.clear();
        liveBytes = 0;
        sealed = false;
        end = memory.getInt(END_AT);
        for (int at = start(); at < end; at += sizeAt(at)) {
            index(at);
        }
        Map<Long, byte[]> records = new LinkedHashMap<>();
        for (Map.Entry<Long, Integer> position : positions.entrySet()) {
            byte[] value = new byte[sizeAt(position.getValue()) - RECORD_HEADER_BYTES];
            memory.get(position.getValue() + RECORD_HEADER_BYTES, value);
            records.put(position.getKey(), value);
        }
        return records;
    }

    /** Writes nothing more until the next {@link #load}, so that another process can. */
    synchronized void seal() {
        sealed = true;
    }

    /** A null value removes the record. */
    synchronized void put(long key, byte @Nullable [] value) {
        if (sealed || (value == null && !positions.containsKey(key))) {
            return;
        }
        int length = value == null ? 0 : value.length;
        if (length >= start() + HALF_BYTES - end - RECORD_HEADER_BYTES) {
            throw new IllegalStateException("the mount's saved state is full");
        }
        memory.putLong(end, key).putInt(end + Long.BYTES, value == null ? REMOVED : length);
        if (value != null) {
            memory.put(end + RECORD_HEADER_BYTES, value);
        }
        index(end);
        end += RECORD_HEADER_BYTES + length;
        if (!grouping) {
            publish();
        }
    }

    /** A kill leaves all of these records or none. */
    synchronized void together(Runnable puts) {
        grouping = true;
        try {
            puts.run();
        } finally {
            grouping = false;
            if (!sealed) {
                publish();
            }
        }
    }

    @GuardedBy("this")
    private void index(int at) {
        boolean removed = memory.getInt(at + Long.BYTES) == REMOVED;
        Integer before = removed ? positions.remove(memory.getLong(at)) : positions.put(memory.getLong(at), at);
        liveBytes += (removed ? 0 : sizeAt(at)) - (before == null ? 0 : sizeAt(before));
    }

    @GuardedBy("this")
    private void publish() {
        int start = start();
        int usedBytes = end - start;
        boolean compacts = usedBytes - liveBytes > Math.max(DEAD_BYTES_MIN, liveBytes / 2);
        if (compacts) {
            end = start == HEADER_BYTES ? HEADER_BYTES + HALF_BYTES : HEADER_BYTES;
            for (Map.Entry<Long, Integer> position : positions.entrySet()) {
                int size = sizeAt(position.getValue());
                memory.put(end, memory, position.getValue(), size);
                position.setValue(end);
                end += size;
            }
        }
        VarHandle.releaseFence();
        memory.putInt(END_AT, end);
        // A small log keeps its pages, which would cost a fault each to get back.
        if (compacts && usedBytes > 4 * DEAD_BYTES_MIN) {
            LibC.CALLS.madvise(address + start, HALF_BYTES, MADV_REMOVE);
        }
    }

    @GuardedBy("this")
    private int start() {
        return end < HEADER_BYTES + HALF_BYTES ? HEADER_BYTES : HEADER_BYTES + HALF_BYTES;
    }

    private int sizeAt(int at) {
        return RECORD_HEADER_BYTES + Math.max(0, memory.getInt(at + Long.BYTES));
    }
}
