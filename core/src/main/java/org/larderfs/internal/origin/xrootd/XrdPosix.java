package org.larderfs.internal.origin.xrootd;

import com.kenai.jffi.MemoryIO;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import jnr.ffi.LibraryLoader;
import jnr.ffi.Platform;
import jnr.ffi.Runtime;
import jnr.ffi.annotations.In;
import jnr.ffi.annotations.Out;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.util.Names;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;

/**
 * The static functions of {@code XrdPosixXrootd}. They block, and report failures in errno. The library's connections
 * and settings belong to the process, so it is loaded once and never unloaded.
 */
final class XrdPosix {
    static final int VECTOR_ELEMENTS_MAX = 1024;
    static final int ELEMENT_BYTES_MAX = 2_097_136;

    private static final String LIBRARY = "libXrdPosix.so.3";
    private static final int DESCRIPTORS_MAX = 4096;
    private static final int ELEMENT_STRUCT_BYTES = 24;
    private static final int DIRENT_NAME_OFFSET = 19;

    // struct stat on 64-bit Linux: x86-64 alone puts the link count before the mode.
    private static final int STAT_BYTES = 256;
    private static final int STAT_MODE_OFFSET = Platform.getNativePlatform().getCPU() == Platform.CPU.X86_64 ? 24 : 16;
    private static final int STAT_SIZE_OFFSET = 48;
    private static final int STAT_MTIME_OFFSET = 88;

    private static final Map<String, String> SYMBOLS = Map.ofEntries(
            Map.entry("construct", "_ZN14XrdPosixXrootdC1Eiii"),
            Map.entry("setEnv", "_ZN14XrdPosixConfig6SetEnvEPKci"),
            Map.entry("stat", "_ZN14XrdPosixXrootd4StatEPKcP4stat"),
            Map.entry("open", "_ZN14XrdPosixXrootd4OpenEPKcijP16XrdPosixCallBack"),
            Map.entry("fstat", "_ZN14XrdPosixXrootd5FstatEiP4stat"),
            Map.entry("pread", "_ZN14XrdPosixXrootd5PreadEiPvml"),
            Map.entry("vread", "_ZN14XrdPosixXrootd5VReadEiPK11XrdOucIOVeci"),
            Map.entry("close", "_ZN14XrdPosixXrootd5CloseEi"),
            Map.entry("opendir", "_ZN14XrdPosixXrootd7OpendirEPKc"),
            Map.entry("readdir", "_ZN14XrdPosixXrootd9Readdir64EP11__dirstream"),
            Map.entry("closedir", "_ZN14XrdPosixXrootd8ClosedirEP11__dirstream"),
            Map.entry("getxattr", "_ZN14XrdPosixXrootd8GetxattrEPKcS1_Pvy"));

    @Nullable
    private static XrdPosix loaded;

    private final XrdFunctions functions;
    private final Runtime runtime;

    private XrdPosix(XrdFunctions functions) {
        this.functions = functions;
        runtime = Runtime.getRuntime(functions);
    }

    /** The timeout holds for the whole process: the last one given counts, unless an XRD_ variable overrides it. */
    static synchronized XrdPosix load(Duration timeout) throws LarderException {
        if (loaded == null) {
            loaded = new XrdPosix(link(LIBRARY));
            // A negative limit keeps the library's descriptors apart from the kernel's. The object has no fields.
            loaded.functions.construct(MemoryIO.getInstance().allocateMemory(64, true), -DESCRIPTORS_MAX, 0, 0);
        }
        loaded.configure(timeout);
        return loaded;
    }

    static XrdFunctions link(String library) throws LarderException {
        if (Runtime.getSystemRuntime().addressSize() != Long.BYTES) {
            throw new LarderException(Reason.BAD_SETTINGS, "root:// origins need a 64-bit Java");
        }
        try {
            LibraryLoader<XrdFunctions> loader = LibraryLoader.create(XrdFunctions.class);
            SYMBOLS.forEach(loader::map);
            return loader.failImmediately().load(library);
        } catch (UnsatisfiedLinkError e) {
            throw new LarderException(
                    Reason.BAD_SETTINGS,
                    "root:// origins need XRootD's client library " + library + "; install the package libxrdposix3",
                    e);
        }
    }

    FileStatus stat(String url) throws Errno {
        byte[] struct = new byte[STAT_BYTES];
        checked(functions.stat(text(url), struct));
        return FileStatus.of(struct);
    }

    int open(String url) throws Errno {
        return (int) checked(functions.open(text(url), 0, 0, 0));
    }

    /** What the server said when the file was opened; makes no request. */
    FileStatus stat(int descriptor) throws Errno {
        byte[] struct = new byte[STAT_BYTES];
        checked(functions.fstat(descriptor, struct));
        return FileStatus.of(struct);
    }

    /** Reads into the buffer's remaining space, without moving its position, and returns the count. */
    int read(int descriptor, ByteBuffer into, long offset) throws Errno {
        return (int) checked(functions.pread(descriptor, into, into.remaining(), offset));
    }

    /** Fills each buffer with its range in one request, within the limits of a vector. */
    void readVector(int descriptor, List<Range> ranges, List<ByteBuffer> buffers) throws Errno {
        int tableBytes = ranges.size() * ELEMENT_STRUCT_BYTES;
        int dataBytes = Math.toIntExact(ranges.stream().mapToLong(Range::length).sum());
        MemoryIO memory = MemoryIO.getInstance();
        long address = memory.allocateMemory(tableBytes + dataBytes, true);
        if (address == 0) {
            throw new Errno(Errno.ENOMEM);
        }
        try {
            ByteBuffer area =
                    memory.newDirectByteBuffer(address, tableBytes + dataBytes).order(ByteOrder.nativeOrder());
            long target = address + tableBytes;
            for (Range range : ranges) {
                area.putLong(range.offset())
                        .putInt((int) range.length())
                        .putInt(0)
                        .putLong(target);
                target += range.length();
            }
            if (checked(functions.vread(descriptor, address, ranges.size())) != dataBytes) {
                throw new Errno(Errno.EBADMSG);
            }
            for (int i = 0; i < ranges.size(); i++) {
                area.limit(area.position() + (int) ranges.get(i).length());
                buffers.get(i).put(area);
            }
        } finally {
            memory.freeMemory(address);
        }
    }

    /** A failure is of no consequence: the file was only read, and the library frees it later. */
    void close(int descriptor) {
        functions.close(descriptor);
    }

    /** The library fetches the whole listing when it opens the directory, so the names cannot end early. */
    List<String> names(String url, int countMax) throws Errno {
        long directory = functions.opendir(text(url));
        if (directory == 0) {
            throw new Errno(runtime.getLastError());
        }
        try {
            List<String> names = new ArrayList<>();
            for (long entry; names.size() < countMax && (entry = functions.readdir(directory)) != 0; ) {
                names.add(
                        Names.fromBytes(MemoryIO.getInstance().getZeroTerminatedByteArray(entry + DIRENT_NAME_OFFSET)));
            }
            return names;
        } finally {
            functions.closedir(directory);
        }
    }

    /** The server's answer, such as {@code adler32 03e51a2b}. */
    String checksum(String url) throws Errno {
        byte[] value = new byte[1024];
        int length = (int) checked(functions.getxattr(text(url), text("xroot.cksum"), value, value.length - 1));
        return new String(value, 0, length, StandardCharsets.US_ASCII).trim();
    }

    private void configure(Duration timeout) {
        // The library keeps seconds in 16 bits, and may expire a request up to one of them early.
        int seconds = (int) Math.min(timeout.plusMillis(999).toSeconds() + 1, Short.MAX_VALUE);
        Map.of(
                        "RequestTimeout", seconds,
                        "StreamTimeout", seconds,
                        "ConnectionWindow", seconds,
                        "TimeoutResolution", 1,
                        "ConnectionRetry", 1,
                        // By default a server that has failed is not tried again for half an hour.
                        "StreamErrorWindow", 0,
                        // Otherwise a file named *.meta4 reads as the file that it points to.
                        "MetalinkProcessing", 0)
                .forEach((name, value) -> functions.setEnv(text(name), value));
    }

    private long checked(long result) throws Errno {
        if (result < 0) {
            throw new Errno(runtime.getLastError());
        }
        return result;
    }

    private static byte[] text(String text) {
        byte[] bytes = Names.toBytes(text);
        return Arrays.copyOf(bytes, bytes.length + 1);
    }

    record FileStatus(int mode, long sizeBytes, long mtimeSeconds) {
        private static final int TYPE_MASK = 0170000;

        static FileStatus of(byte[] struct) {
            ByteBuffer fields = ByteBuffer.wrap(struct).order(ByteOrder.nativeOrder());
            return new FileStatus(
                    fields.getInt(STAT_MODE_OFFSET),
                    fields.getLong(STAT_SIZE_OFFSET),
                    fields.getLong(STAT_MTIME_OFFSET));
        }

        boolean isDirectory() {
            return (mode & TYPE_MASK) == 0040000;
        }

        boolean isFile() {
            return (mode & TYPE_MASK) == 0100000;
        }
    }

    /** Public only because jnr-ffi implements it from another class loader. */
    public interface XrdFunctions {
        void construct(long self, int descriptorsMax, int unused, int alsoUnused);

        void setEnv(@In byte[] name, int value);

        int stat(@In byte[] url, @Out byte[] struct);

        int open(@In byte[] url, int flags, int mode, long callback);

        int fstat(int descriptor, @Out byte[] struct);

        long pread(int descriptor, @Out ByteBuffer into, long length, long offset);

        long vread(int descriptor, long elements, int count);

        int close(int descriptor);

        long opendir(@In byte[] url);

        long readdir(long directory);

        int closedir(long directory);

        long getxattr(@In byte[] url, @In byte[] name, @Out byte[] value, long length);
    }
}
