package org.larderfs.daemon.fuse;

import java.io.IOException;
import java.util.stream.Collectors;
import org.larderfs.Larder;
import org.larderfs.internal.util.Names;
import ru.serce.jnrfuse.ErrorCodes;

/**
 * The origin's metadata and the checksums, as {@code user.*} attributes. A listing shows those that are known and asks
 * nobody, because {@code ls -l} and {@code cp -a} list them for every file. Asking for one by name asks the origin.
 */
final class ExtendedAttributeOperations {
    private static final int NAME_BYTES_MAX = 255;

    private final Larder larder;

    ExtendedAttributeOperations(Larder larder) {
        this.larder = larder;
    }

    void addTo(Operations operations) {
        operations.on(operations.table.getxattr, this::getxattr);
        operations.on(operations.table.listxattr, this::listxattr);
    }

    /** Path, name, buffer, length. */
    private int getxattr(Request request) throws IOException {
        String name = request.text(1);
        if (!name.startsWith("user.")) {
            return -ErrorCodes.EOPNOTSUPP();
        }
        boolean ours = name.startsWith("user.origin.") || name.startsWith("user.checksum.");
        String value = ours
                ? larder.precache().extendedAttributes(request.text(0), true).get(name)
                : null;
        return value == null ? -ErrorCodes.ENODATA() : reply(request, 2, Names.toBytes(value));
    }

    /** Path, buffer, length. A name from the origin that cannot be an attribute's is left out. */
    private int listxattr(Request request) throws IOException {
        String names = larder.precache().extendedAttributes(request.text(0), false).keySet().stream()
                .filter(name -> name.indexOf(0) < 0 && Names.toBytes(name).length <= NAME_BYTES_MAX)
                .map(name -> name + "\0")
                .collect(Collectors.joining());
        return reply(request, 1, Names.toBytes(names));
    }

    /** A length of 0 asks how much room is needed. */
    private static int reply(Request request, int bufferIndex, byte[] value) {
        long room = request.number(bufferIndex + 1);
        if (room > 0 && room < value.length) {
            return -ErrorCodes.ERANGE();
        }
        if (room > 0 && value.length > 0) {
            request.buffer(bufferIndex, value.length).put(value);
        }
        return value.length;
    }
}
