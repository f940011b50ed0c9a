package org.larderfs.internal.util;

import java.io.IOException;
import java.io.InterruptedIOException;
import java.nio.file.AccessDeniedException;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.FileSystemException;
import java.nio.file.NoSuchFileException;
import java.nio.file.NotDirectoryException;
import org.jspecify.annotations.Nullable;
import org.larderfs.model.LarderException;

/** Words for exceptions. The JDK's file exceptions often carry a path and nothing else. */
public final class Failures {
    private Failures() {}

    /** The cause alone, on one line. */
    public static String describe(Throwable failure) {
        if (failure instanceof AccessDeniedException) {
            return "Permission denied";
        }
        if (failure instanceof NoSuchFileException) {
            return "No such file or directory";
        }
        if (failure instanceof FileAlreadyExistsException || failure instanceof NotDirectoryException) {
            return "Not a directory";
        }
        String text = failure instanceof FileSystemException known ? known.getReason() : failure.getMessage();
        return text == null ? failure.getClass().getSimpleName() : Names.printable(text);
    }

    /** The failure of another thread, as something that this one can throw. */
    public static IOException asIo(@Nullable Throwable failure) {
        if (failure instanceof LarderException known) {
            return new LarderException(known.reason(), describe(known), known);
        }
        return new IOException(failure == null ? "unknown failure" : describe(failure), failure);
    }

    public static InterruptedIOException interrupted() {
        Thread.currentThread().interrupt();
        return new InterruptedIOException("interrupted");
    }
}
