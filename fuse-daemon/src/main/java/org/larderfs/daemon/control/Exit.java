package org.larderfs.daemon.control;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.AccessDeniedException;
import java.nio.file.NoSuchFileException;
import java.nio.file.NotDirectoryException;
import org.larderfs.internal.util.Names;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/** How a command ends. */
public final class Exit {
    public static final int DONE = 0;
    public static final int FAILED = 1;
    public static final int USAGE = 2;
    public static final int NOT_READY = 75;

    private Exit() {}

    /** An error that ends the command with {@link #USAGE}. */
    public static LarderException usage(String message) {
        return new LarderException(Reason.BAD_SETTINGS, message);
    }

    public static int statusOf(Throwable failure) {
        return LarderException.is(failure, Reason.BAD_SETTINGS) ? USAGE : FAILED;
    }

    /** The failure as one line for the user. */
    public static String describe(Throwable failure) {
        Throwable cause = failure instanceof UncheckedIOException wrapper ? wrapper.getCause() : failure;
        String text;
        if (cause instanceof NoSuchFileException missing) {
            text = missing.getFile() + " does not exist";
        } else if (cause instanceof AccessDeniedException denied) {
            text = "this user may not use " + denied.getFile();
        } else if (cause instanceof NotDirectoryException file) {
            text = file.getFile() + " is not a directory";
        } else if (cause instanceof IOException && cause.getMessage() != null) {
            text = cause.getMessage();
        } else {
            text = "internal error, please report it: " + cause;
        }
        return Names.printable(text);
    }
}
