package org.larderfs.daemon.fuse;

import java.io.IOException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import org.larderfs.Larder;
import org.larderfs.internal.util.Names;
import org.larderfs.stats.Status.VolumeStatus;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import ru.serce.jnrfuse.ErrorCodes;
import ru.serce.jnrfuse.struct.Statvfs;

/** Names and attributes. */
final class NameOperations {
    private static final Logger LOG = LoggerFactory.getLogger(NameOperations.class);
    private static final long ROOT_WAIT_MILLIS = 200;
    private static final int BLOCK_BYTES = 4096;

    private final Larder larder;
    private final Nodes nodes;
    private final Executor background;
    private final Semaphore rootRefresh = new Semaphore(1);

    NameOperations(Larder larder, Nodes nodes, Executor background) {
        this.larder = larder;
        this.nodes = nodes;
        this.background = background;
    }

    void addTo(Operations operations) {
        operations.on(operations.table.getattr, this::getattr);
        operations.on(operations.table.readlink, this::readlink);
        operations.on(operations.table.statfs, this::statfs);
    }

    /** Path, stat. A file's name expires with its attributes, so its {@code stat} comes as a lookup. */
    private int getattr(Request request) throws IOException {
        Node node = request.node();
        if (request.message.asksForEntry()) {
            node.searched();
            request.describe(1, larder.stat(request.text(0)));
            return 0;
        }
        if (node == nodes.root()) {
            refreshRoot();
        } else {
            node.update(larder.stat(request.text(0)));
        }
        request.describe(1, node.attributes());
        return 0;
    }

    /** Every path and every {@code df} passes the root, so it does not wait for a slow origin. */
    private void refreshRoot() {
        if (rootRefresh.tryAcquire()) {
            CompletableFuture.runAsync(this::statRoot, background)
                    .completeOnTimeout(null, ROOT_WAIT_MILLIS, TimeUnit.MILLISECONDS)
                    .join();
        }
    }

    private void statRoot() {
        try {
            nodes.root().update(larder.stat(""));
        } catch (IOException e) {
            LOG.debug("the root keeps its last attributes: {}", e.getMessage());
        } finally {
            rootRefresh.release();
        }
    }

    /** Path, buffer, length. */
    private int readlink(Request request) {
        byte[] target = LibC.string(request.node().attributes().linkTarget());
        if (target.length > request.number(2)) {
            return -ErrorCodes.ENAMETOOLONG();
        }
        request.buffer(1, target.length).put(target);
        return 0;
    }

    /** Path, statvfs. An origin has no size to speak of, so {@code df} shows the cache. */
    private int statfs(Request request) {
        long sizeBytes = 0;
        long usedBytes = 0;
        for (VolumeStatus volume : larder.status().volumes()) {
            sizeBytes += volume.sizeBytes();
            usedBytes += volume.usedBytes();
        }
        long freeBlocks = Math.max(0, sizeBytes - usedBytes) / BLOCK_BYTES;
        Statvfs statvfs = Statvfs.of(request.pointer(1));
        statvfs.f_bsize.set(BLOCK_BYTES);
        statvfs.f_frsize.set(BLOCK_BYTES);
        statvfs.f_blocks.set(sizeBytes / BLOCK_BYTES);
        statvfs.f_bfree.set(freeBlocks);
        statvfs.f_bavail.set(freeBlocks);
        statvfs.f_namemax.set(Names.NAME_BYTES_MAX);
        return 0;
    }
}
