package org.larderfs.internal.origin.http;

import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import org.larderfs.internal.util.Names;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/** Reads the small files that hold logins and certificates. */
public final class LoginFiles {
    private static final int BYTES_MAX = 4 << 20;

    private LoginFiles() {}

    public static String read(Path file, String what) throws LarderException {
        try (InputStream in = Files.newInputStream(file)) {
            byte[] bytes = in.readNBytes(BYTES_MAX + 1);
            if (bytes.length <= BYTES_MAX) {
                return Names.fromBytes(bytes);
            }
        } catch (IOException e) {
            throw bad(file, what, e instanceof NoSuchFileException ? "does not exist" : "cannot be read");
        }
        throw bad(file, what, "is over 4 MiB");
    }

    public static LarderException bad(Path file, String what, String problem) {
        return new LarderException(
                Reason.BAD_SETTINGS, "the " + what + " " + Names.printable(file.toString()) + " " + problem);
    }
}
