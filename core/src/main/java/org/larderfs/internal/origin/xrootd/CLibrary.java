package org.larderfs.internal.origin.xrootd;

import jnr.ffi.LibraryLoader;

/** What the XRootD origin needs of the C library. Public only because jnr-ffi implements it from another class loader. */
public interface CLibrary {
    CLibrary INSTANCE = LibraryLoader.create(CLibrary.class).load("c");

    String strerror(int errno);

    int setenv(String name, String value, int overwrite);
}
