package org.larderfs.daemon.fuse;

import java.io.IOException;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import org.larderfs.Larder;
import org.larderfs.model.Kind;
import org.larderfs.model.Names;
import org.larderfs.stats.Status.VolumeStatus;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Names and attributes. */
final class NameOperations {
    private static final Logger LOG = LoggerFactory.getLogger(NameOperations.class);
    private static final long ROOT_WAIT_MILLIS = 200;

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
        operations.on(Operation.LOOKUP, this::lookup);
        operations.on(Operation.FORGET, this::forget);
        operations.on(Operation.GETATTR, this::getattr);
        operations.on(Operation.READLINK, this::readlink);
        operations.on(Operation.STATFS, this::statfs);
    }

    private void lookup(Request request) throws IOException {
        Node parent = nodes.get(request.number(0));
        String name = request.name(1);
        nodes.replyEntry(request, parent, name, larder.stat(nodes.path(parent, name)));
    }

    private void forget(Request request) {
        request.replyNothing();
        nodes.forget(nodes.get(request.number(0)), request.number(1));
    }

    /**
     * A file's name expires with its attributes, so {@code stat} comes as a lookup. What comes here is {@code fstat},
     * which must go on describing the descriptor's own version.
     */
    private void getattr(Request request) throws IOException {
        Node node = nodes.get(request.number(0));
        if (node == nodes.root()) {
            refreshRoot();
        } else if (node.attributes().kind() == Kind.DIRECTORY) {
            node.update(larder.stat(nodes.path(node)));
        }
        request.replyAttributes(node, node.attributes());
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

    private void readlink(Request request) {
        request.replyBytes(
                Names.toBytes(nodes.get(request.number(0)).attributes().linkTarget()));
    }

    /** An origin has no size to speak of, so {@code df} shows the cache. */
    private void statfs(Request request) {
        long sizeBytes = 0;
        long usedBytes = 0;
        for (VolumeStatus volume : larder.status().volumes()) {
            sizeBytes += volume.sizeBytes();
            usedBytes += volume.usedBytes();
        }
        request.replyStatfs(sizeBytes, Math.max(0, sizeBytes - usedBytes));
    }
}
