package org.larderfs.daemon.service;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;

/**
 * Points jffi and LMDB at the copies of their native code that the build puts in {@code lib/native}, beside the
 * program's jar. Left alone, each unpacks its code into the temporary directory at every start. That fails where the
 * directory is full, read-only or noexec, and a killed process leaves the copy behind.
 */
public final class NativeLibraries {
    private NativeLibraries() {}

    /** Must run before either library is first used. A property that the user has set stays. */
    public static void locate() {
        Path directory =
                Path.of(System.getProperty("java.class.path")).toAbsolutePath().resolveSibling("lib/native");
        String processor = System.getProperty("os.arch").replace("amd64", "x86_64");
        offer("jffi.boot.library.path", directory.resolve(processor + "-Linux"));
        offer("lmdbjava.native.lib", directory.resolve(processor + "-linux-gnu.so"));
    }

    /** Words for a class or a native library that would not load. */
    public static IOException explain(LinkageError failure) {
        Throwable cause = failure;
        while (cause.getCause() != null) {
            cause = cause.getCause();
        }
        return new IOException(
                "cannot load a part of Larder ("
                        + cause.toString().lines().findFirst().orElse("")
                        + "); its installation must be whole, made for this processor, and not on a noexec file system",
                failure);
    }

    private static void offer(String property, Path place) {
        if (System.getProperty(property) == null && Files.exists(place)) {
            System.setProperty(property, place.toString());
        }
    }
}
