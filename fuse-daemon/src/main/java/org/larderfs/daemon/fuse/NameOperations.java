package org.larderfs.daemon.fuse;

import java.io.IOException;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;
import org.larderfs.Precache;
import org.larderfs.daemon.fuse.PathClaims.Claim;
import org.larderfs.internal.engine.MountSupport;
import org.larderfs.internal.engine.MountSupport.Believed;
import org.larderfs.internal.task.Pools;
import org.larderfs.internal.util.Names;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import ru.serce.jnrfuse.ErrorCodes;

/** Looking names up, and reading attributes. */
final class NameOperations {
    private static final Logger LOG = LoggerFactory.getLogger(NameOperations.class);
    private static final long ROOT_WAIT_MILLIS = 200;
    private static final int TRIES_MAX = 16;

    private final MountSupport support;
    private final Precache precache;
    private final NodeTable table;
    private final PathClaims claims;
    private final Entries entries;
    private final ColdOpens coldOpens;
    private final Semaphore rootRefresh = new Semaphore(1);
    private final Executor rootThread = Pools.bounded("fuse-root", 1, 1);

    NameOperations(
            MountSupport support,
            Precache precache,
            NodeTable table,
            PathClaims claims,
            Entries entries,
            ColdOpens coldOpens) {
        this.support = support;
        this.precache = precache;
        this.table = table;
        this.claims = claims;
        this.entries = entries;
        this.coldOpens = coldOpens;
    }

    /** Counts one lookup of the node that is found. {@code thread} is the caller's. */
    LookupResult lookup(Name name, int thread) throws IOException {
        try (Claim claim = claims.use(name)) {
            long epoch = entries.epoch();
            Node doubted = null;
            for (int tries = 0; tries < TRIES_MAX; tries++) {
                Believed<Attributes> found = find(claim.path());
                if (found == null) {
                    return entries.absent(name, support.absenceNanos(claim.path()), epoch);
                }
                if (found.asked()) {
                    coldOpens.answered(thread, claim.path());
                }
                NodeStatus status = entries.enter(name, found, epoch);
                // An answer can be older than the node, after a write and a close. Only a second one replaces it.
                if (status == null && doubted != null) {
                    status = entries.replace(name, doubted, found, epoch);
                }
                if (status != null) {
                    return status;
                }
                doubted = table.at(name);
            }
            throw Refusal.stale();
        }
    }

    private @Nullable Believed<Attributes> find(String path) throws IOException {
        try {
            return support.stat(path);
        } catch (LarderException e) {
            if (e.reason() != Reason.NOT_FOUND) {
                throw e;
            }
            return null;
        }
    }

    void forget(long nodeId, long lookups) {
        table.forget(nodeId, lookups);
    }

    /**
     * A file's name expires with its attributes, so its {@code stat} comes as a lookup. What comes here is {@code
     * fstat}, which describes the node's own version. A directory can be somebody's working directory, and is validated.
     * So is an open file that is declared to grow, whose descriptors then take on its size.
     */
    NodeStatus getAttributes(long nodeId) throws IOException {
        Node node = table.get(nodeId);
        if (nodeId == NodeTable.ROOT_ID) {
            refreshRoot(node);
        } else if (node.isDirectory() || (node.mayGrow() && node.isOpen())) {
            try (Claim claim = claims.use(node)) {
                if (claim != null) {
                    long epoch = entries.epoch();
                    update(node, support.stat(claim.path()), epoch);
                }
            } catch (LarderException e) {
                // An open file outlives its name, and an outage.
                if (node.isDirectory()) {
                    throw e;
                }
            }
        }
        return entries.status(node);
    }

    private void update(Node node, Believed<Attributes> found, long epoch) {
        if (node.accept(found.value())) {
            node.believeUntil(entries.believedUntil(found.nanos(), epoch));
        }
    }

    /** Every path and every {@code df} passes the root, so it does not wait for a slow origin. */
    private void refreshRoot(Node root) {
        long epoch = entries.epoch();
        Believed<Attributes> known = support.peek("");
        if (known != null) {
            update(root, known, epoch);
            return;
        }
        root.believeUntil(support.clock().nanos());
        if (rootRefresh.tryAcquire()) {
            CompletableFuture.runAsync(() -> statRoot(root, epoch), rootThread)
                    .completeOnTimeout(null, ROOT_WAIT_MILLIS, TimeUnit.MILLISECONDS)
                    .join();
        }
    }

    private void statRoot(Node root, long epoch) {
        try {
            update(root, support.stat(""), epoch);
        } catch (IOException e) {
            LOG.debug("the root keeps its last attributes: {}", e.getMessage());
        } finally {
            rootRefresh.release();
        }
    }

    byte[] readLink(long nodeId) throws Refusal {
        return Names.toBytes(table.get(nodeId).attributes().linkTarget());
    }

    /** The origin's metadata and the checksums are {@code user.*} attributes. Asking for one by name asks the origin. */
    byte[] getExtendedAttribute(long nodeId, String name) throws IOException {
        if (!name.startsWith("user.")) {
            throw new Refusal(ErrorCodes.EOPNOTSUPP());
        }
        boolean ours = name.startsWith("user.origin.") || name.startsWith("user.checksum.");
        String value = ours ? extendedAttributes(nodeId, true).get(name) : null;
        if (value == null) {
            throw new Refusal(ErrorCodes.ENODATA());
        }
        return Names.toBytes(value);
    }

    /**
     * Shows those that are known and asks nobody, because {@code ls -l} and {@code cp -a} list them for every file. A
     * name from the origin that cannot be an attribute's is left out.
     */
    byte[] listExtendedAttributes(long nodeId) throws IOException {
        return Names.toBytes(extendedAttributes(nodeId, false).keySet().stream()
                .filter(name -> name.indexOf(0) < 0 && Names.toBytes(name).length <= Names.NAME_BYTES_MAX)
                .map(name -> name + "\0")
                .collect(Collectors.joining()));
    }

    private Map<String, String> extendedAttributes(long nodeId, boolean ask) throws IOException {
        try (Claim claim = claims.use(table.get(nodeId))) {
            return claim == null ? Map.of() : precache.extendedAttributes(claim.path(), ask);
        }
    }
}
