package org.larderfs.internal.origin.http;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermission;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.larderfs.internal.util.Names;
import org.larderfs.internal.util.TextFiles;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Reads the small files that hold logins and certificates. */
public final class LoginFiles {
    private static final Logger LOG = LoggerFactory.getLogger(LoginFiles.class);
    private static final int BYTES_MAX = 4 << 20;

    /** Some files are read again and again. Only files that settings name get in here. */
    private static final Set<Path> WARNED = ConcurrentHashMap.newKeySet();

    private LoginFiles() {}

    public static String read(Path file, String what) throws LarderException {
        return TextFiles.decodeKeepingBytes(readBytes(file, what), name(file, what));
    }

    /** As {@link #read}, for a file with a secret in it. */
    public static String readSecret(Path file, String what) throws LarderException {
        String text = read(file, what);
        if (!text.isBlank() && isWorldReadable(file) && WARNED.add(file)) {
            LOG.warn("every user may read {}; make it private with chmod 600", name(file, what));
        }
        return text;
    }

    /** A group's access is passed over: that is how a service is given a secret. */
    private static boolean isWorldReadable(Path file) {
        try {
            return Files.isRegularFile(file)
                    && Files.getPosixFilePermissions(file).contains(PosixFilePermission.OTHERS_READ);
        } catch (IOException e) {
            return false;
        }
    }

    /** Whether the user has named {@code /dev/null}, which is the way to say "no file, not even the usual one". */
    public static boolean meansNone(Path file) {
        return file.equals(Path.of("/dev/null"));
    }

    static byte[] readBytes(Path file, String what) throws LarderException {
        return TextFiles.readBytes(file, name(file, what), BYTES_MAX);
    }

    public static LarderException bad(Path file, String what, String problem) {
        return new LarderException(Reason.BAD_SETTINGS, name(file, what) + " " + problem);
    }

    static String name(Path file, String what) {
        return "the " + what + " " + Names.printable(file.toString());
    }
}
