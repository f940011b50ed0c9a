package org.larderfs.internal.origin.xrootd;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.Origin;
import org.larderfs.internal.origin.ParallelRequests;
import org.larderfs.internal.util.Names;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Lists a directory. In a cluster each data server has a part of it and the redirector as a rule has none, so all are
 * asked, and one that fails fails the listing. The library gives names only, so the kinds take a stat each.
 */
final class XrootdListings {
    private static final Logger LOG = LoggerFactory.getLogger(XrootdListings.class);
    private static final int ENTRIES_MAX = 1_000_000;
    private static final int PARALLEL_LISTINGS = 16;
    private static final int PARALLEL_STATS = 64;
    private static final int STAT_BATCH = 1024;

    private record Examined(
            String name, Kind kind, @Nullable Attributes attributes) {}

    private final XrootdAddress address;
    private final Servers servers;
    private final Replicas replicas;
    private final ParallelRequests workers;

    XrootdListings(XrootdAddress address, Servers servers, Replicas replicas, ParallelRequests workers) {
        this.address = address;
        this.servers = servers;
        this.replicas = replicas;
        this.workers = workers;
    }

    void list(ObjectPath directory, Origin.ListingSink sink) throws IOException {
        Map<String, List<String>> holders = holdersByName(directory);
        List<String> names = List.copyOf(holders.keySet());
        for (int start = 0; start < names.size(); start += STAT_BATCH) {
            List<String> batch = names.subList(start, Math.min(start + STAT_BATCH, names.size()));
            @Nullable Examined[] found = new Examined[batch.size()];
            workers.forEach(
                    found.length,
                    PARALLEL_STATS,
                    i -> found[i] =
                            examine(directory, batch.get(i), Objects.requireNonNull(holders.get(batch.get(i)))));
            for (Examined entry : found) {
                if (entry != null) {
                    sink.accept(entry.name, entry.kind, entry.attributes);
                }
            }
        }
    }

    private Map<String, List<String>> holdersByName(ObjectPath directory) throws IOException {
        List<String> door = List.of(servers.door());
        Map<String, List<String>> holders = new ConcurrentHashMap<>();
        List<String> behind;
        try {
            behind = servers.behindDoor(directory);
        } catch (LarderException e) {
            // A door may keep its servers to itself. Its own listing counts only if it shows that it has the names.
            if (e.reason() == Reason.DENIED) {
                add(directory, door, holders);
            }
            if (holders.isEmpty()) {
                throw e;
            }
            return holders;
        }
        if (behind.size() <= 1) {
            // A door with a name space of its own, as in dCache and EOS, lists it and names only itself.
            try {
                add(directory, door, holders);
            } catch (LarderException e) {
                if (behind.isEmpty() || e.reason() == Reason.UNREACHABLE) {
                    throw e;
                }
            }
            if (behind.isEmpty() || !holders.isEmpty()) {
                return holders;
            }
        }
        AtomicInteger missing = new AtomicInteger();
        workers.forEach(behind.size(), PARALLEL_LISTINGS, i -> {
            try {
                add(directory, List.of(behind.get(i)), holders);
            } catch (LarderException e) {
                if (e.reason() != Reason.NOT_FOUND || missing.incrementAndGet() == behind.size()) {
                    throw e;
                }
            }
        });
        return holders;
    }

    /** @param server one server, in a list that all its names can share */
    private void add(ObjectPath directory, List<String> server, Map<String, List<String>> holders)
            throws LarderException {
        for (String name : servers.names(server.get(0), directory, ENTRIES_MAX + 1)) {
            holders.merge(
                    name,
                    server,
                    (some, more) -> Stream.concat(some.stream(), more.stream()).toList());
        }
        if (holders.size() > ENTRIES_MAX) {
            throw new LarderException(
                    Reason.BAD_REPLY, address.display(directory) + " has more than " + ENTRIES_MAX + " entries");
        }
    }

    /** Null for what cannot be shown: an odd name, a broken link, a device, something deleted since the listing. */
    private @Nullable Examined examine(ObjectPath directory, String name, List<String> holders) throws LarderException {
        if (!Names.isShowable(name)) {
            LOG.warn("{}: leaving out '{}', which is no file name", address.display(directory), Names.printable(name));
            return null;
        }
        ObjectPath path = directory.child(name);
        List<Attributes> found = new ArrayList<>();
        boolean exists = false;
        for (String server : holders) {
            try {
                found.add(servers.stat(server, path));
            } catch (LarderException e) {
                if (e.reason() == Reason.NOT_FOUND || e.reason() == Reason.INVALID) {
                    LOG.warn("left out of its directory: {}", e.getMessage());
                } else if (e.reason() == Reason.DENIED || e.reason() == Reason.BAD_REPLY) {
                    // To leave the name out would pass for a deletion.
                    exists = true;
                } else {
                    throw e;
                }
            }
        }
        if (found.isEmpty()) {
            return exists ? new Examined(name, Kind.FILE, null) : null;
        }
        Attributes attributes = holders.contains(servers.door()) ? found.get(0) : replicas.choose(path, found);
        return new Examined(name, attributes.kind(), attributes);
    }
}
