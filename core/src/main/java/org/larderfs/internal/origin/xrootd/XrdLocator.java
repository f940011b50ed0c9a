package org.larderfs.internal.origin.xrootd;

import com.kenai.jffi.Invoker;
import com.kenai.jffi.Library;
import com.kenai.jffi.MemoryIO;
import com.kenai.jffi.Struct;
import com.kenai.jffi.Type;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.larderfs.internal.util.Names;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/**
 * The two questions about a cluster that XRootD's POSIX library cannot ask, put to the C++ library below it. The POSIX
 * library can join the listings of all data servers, but passes over one that fails, whose files would look deleted.
 *
 * <p>The layouts used here are those of {@code libXrdCl.so.3} with GNU's C++ library on 64-bit Linux.
 */
final class XrdLocator {
    private static final String LIBRARY = "libXrdCl.so.3";
    private static final String STRING = "RKNSt7__cxx1112basic_stringIcSt11char_traitsIcESaIcEEE";
    /** Several times what a URL or a FileSystem takes. */
    private static final int OBJECT_BYTES = 2048;
    /** A string is a pointer, a length, and room for a short text. A location is a string and two enums. */
    private static final int STRING_INLINE_OFFSET = 16;

    private static final int LOCATION_BYTES = 40;
    /** A status is a severity, a code and an errno in eight bytes, and then a string. */
    private static final Type STATUS =
            Struct.newStruct(Type.UINT64, Type.UINT64, Type.UINT64, Type.UINT64, Type.UINT64);

    private static final int STATUS_PARTIAL = 3;
    private static final int STATUS_TLS_ERROR = 110;
    private static final int STATUS_SERVER_ERROR = 400;
    private static final int SERVER_NOT_FOUND = 3011;
    private static final int SERVER_NOT_AUTHORIZED = 3010;
    private static final int SERVER_UNSUPPORTED = 3013;
    private static final int ROLE_DATA_SERVER = 1;
    /** Asks for host names, which certificates bear, in place of addresses. */
    private static final int PREFER_NAMES = 0x100;

    private static final MemoryIO MEMORY = MemoryIO.getInstance();

    private final Library library;

    /** The POSIX library has loaded this one. */
    XrdLocator() throws LarderException {
        library = Library.getCachedInstance(LIBRARY, Library.LAZY);
        if (library == null) {
            throw new LarderException(
                    Reason.BAD_SETTINGS, "root:// origins need " + LIBRARY + "; install the package libxrdcl3");
        }
    }

    /** False for a redirector. */
    boolean isDataServer(String url) throws Errno {
        try (NativeScope scope = new NativeScope()) {
            long answer = scope.allocate(Long.BYTES);
            ask(scope, url, "_ZN5XrdCl10FileSystem8ProtocolERPNS_12ProtocolInfoEt", answer);
            long info = scope.own(MEMORY.getLong(answer));
            int role = MEMORY.getInt(info + Integer.BYTES);
            // Some releases leave the reply in network order. The protocol's version, a small number, tells.
            boolean swapped = MEMORY.getInt(info) >>> Short.SIZE != 0;
            return ((swapped ? Integer.reverseBytes(role) : role) & ROLE_DATA_SERVER) != 0;
        }
    }

    /** The HOST:PORT of each data server that has a path or, for a path after an asterisk, that could have it. */
    List<String> locate(String url, String path) throws Errno {
        try (NativeScope scope = new NativeScope()) {
            long answer = scope.allocate(Long.BYTES);
            long string = scope.allocate(2 * STRING_INLINE_OFFSET);
            MEMORY.putLong(string, scope.text(path));
            MEMORY.putLong(string + Long.BYTES, Names.toBytes(path).length);
            String method = "_ZN5XrdCl10FileSystem10DeepLocateE" + STRING + "NS_9OpenFlags5FlagsERPNS_12LocationInfoEt";
            boolean partial = ask(scope, url, method, string, PREFER_NAMES, answer) == STATUS_PARTIAL;
            long vector = scope.own(MEMORY.getLong(answer));
            List<String> servers = new ArrayList<>();
            for (long at = scope.own(MEMORY.getLong(vector));
                    at < MEMORY.getLong(vector + Long.BYTES);
                    at += LOCATION_BYTES) {
                servers.add(take(scope, at));
            }
            if (partial) {
                throw new Errno(Errno.EHOSTUNREACH);
            }
            return servers;
        }
    }

    /** Calls a method of a new FileSystem, with the default timeout as its last argument. Returns the status's code. */
    private int ask(NativeScope scope, String url, String method, long... arguments) throws Errno {
        long address = scope.allocate(OBJECT_BYTES);
        long fileSystem = scope.allocate(OBJECT_BYTES);
        long status = scope.allocate(OBJECT_BYTES);
        call(scope, "_ZN5XrdCl3URLC1EPKc", Type.VOID, status, address, scope.text(url));
        call(scope, "_ZN5XrdCl10FileSystemC1ERKNS_3URLEb", Type.VOID, status, fileSystem, address, 1);
        try {
            long[] all = new long[arguments.length + 2];
            all[0] = fileSystem;
            System.arraycopy(arguments, 0, all, 1, arguments.length);
            call(scope, method, STATUS, status, all);
        } finally {
            call(scope, "_ZN5XrdCl10FileSystemD1Ev", Type.VOID, scope.allocate(Long.BYTES), fileSystem);
            call(scope, "_ZN5XrdCl3URLD1Ev", Type.VOID, scope.allocate(Long.BYTES), address);
        }
        String message = take(scope, status + Long.BYTES);
        int code = MEMORY.getShort(status + Short.BYTES);
        if (MEMORY.getShort(status) == 0) {
            return code;
        }
        if (code == STATUS_TLS_ERROR) {
            throw new Errno(Errno.ENETRESET, message);
        }
        throw new Errno(
                switch (code == STATUS_SERVER_ERROR ? MEMORY.getInt(status + Integer.BYTES) : 0) {
                    case SERVER_NOT_FOUND -> Errno.ENOENT;
                    case SERVER_NOT_AUTHORIZED -> Errno.EACCES;
                    case SERVER_UNSUPPORTED -> Errno.ENOTSUP;
                    default -> Errno.EHOSTUNREACH;
                });
    }

    /** jnr-ffi cannot call a function that returns an object, so this goes to libffi, which knows each processor's way. */
    private void call(NativeScope scope, String symbol, Type result, long resultAddress, long... arguments)
            throws Errno {
        long function = library.getSymbolAddress(symbol);
        if (function == 0) {
            throw new Errno(Errno.ENOTSUP);
        }
        Type[] types = new Type[arguments.length];
        Arrays.fill(types, Type.UINT64);
        long[] places = new long[arguments.length];
        for (int i = 0; i < arguments.length; i++) {
            places[i] = scope.allocate(Long.BYTES);
            MEMORY.putLong(places[i], arguments[i]);
        }
        Invoker.getInstance().invoke(new com.kenai.jffi.Function(function, result, types), resultAddress, places);
    }

    /** Reads a string that the library has made, and has its text freed. */
    private static String take(NativeScope scope, long string) {
        long text = MEMORY.getLong(string);
        if (text != string + STRING_INLINE_OFFSET) {
            scope.own(text);
        }
        return Names.fromBytes(MEMORY.getZeroTerminatedByteArray(text));
    }

    /** Native memory that is freed together. */
    private static final class NativeScope implements AutoCloseable {
        private final List<Long> blocks = new ArrayList<>();

        long allocate(int bytes) throws Errno {
            long address = MEMORY.allocateMemory(bytes, true);
            if (address == 0) {
                throw new Errno(Errno.ENOMEM);
            }
            return own(address);
        }

        long text(String text) throws Errno {
            byte[] bytes = Names.toBytes(text);
            long address = allocate(bytes.length + 1);
            MEMORY.putByteArray(address, bytes, 0, bytes.length);
            return address;
        }

        /** Takes over what the library has allocated. */
        long own(long address) {
            blocks.add(address);
            return address;
        }

        @Override
        public void close() {
            blocks.stream().filter(address -> address != 0).forEach(MEMORY::freeMemory);
        }
    }
}
