package org.larderfs.internal.origin.http;

import java.nio.file.Path;
import org.larderfs.internal.util.Names;
import org.larderfs.internal.util.TextFiles;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/** Reads the small files that hold logins and certificates. */
public final class LoginFiles {
    private static final int BYTES_MAX = 4 << 20;

    private LoginFiles() {}

    public static String read(Path file, String what) throws LarderException {
        return TextFiles.decodeKeepingBytes(readBytes(file, what), name(file, what));
    }

    static byte[] readBytes(Path file, String what) throws LarderException {
        return TextFiles.readBytes(file, name(file, what), BYTES_MAX);
    }

    public static LarderException bad(Path file, String what, String problem) {
        return new LarderException(Reason.BAD_SETTINGS, name(file, what) + " " + problem);
    }

    private static String name(Path file, String what) {
        return "the " + what + " " + Names.printable(file.toString());
    }
}
