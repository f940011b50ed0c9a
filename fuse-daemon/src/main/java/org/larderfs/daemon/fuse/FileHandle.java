package org.larderfs.daemon.fuse;

import java.util.concurrent.atomic.AtomicBoolean;
import org.larderfs.LarderFile;

/** One open of a file, as the kernel knows it. Several may share a file of the cache, once that has lost its name. */
final class FileHandle {
    private final long id;
    private final Node node;
    private final boolean writes;
    private final AtomicBoolean onKernelPages = new AtomicBoolean();
    private volatile LarderFile file;

    FileHandle(long id, Node node, boolean writes, LarderFile file) {
        this.id = id;
        this.node = node;
        this.writes = writes;
        this.file = file;
    }

    long id() {
        return id;
    }

    Node node() {
        return node;
    }

    boolean writes() {
        return writes;
    }

    LarderFile file() {
        return file;
    }

    void assumeKernelPages() {
        onKernelPages.set(true);
    }

    /** Notes a read. True for the one that proves {@link #assumeKernelPages} wrong. */
    boolean missKernelPages() {
        return onKernelPages.get() && onKernelPages.getAndSet(false);
    }

    /** Only under the node's monitor. */
    void moveTo(LarderFile other) {
        file = other;
    }
}
