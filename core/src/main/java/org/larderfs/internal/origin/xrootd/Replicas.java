package org.larderfs.internal.origin.xrootd;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.ConcurrentHashMap;
import org.larderfs.internal.origin.ParallelRequests;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Gives a replicated file one version. Each replica has the time at which it was copied, and a redirector answers with
 * any of them in turn. So a file takes the version of its newest replica, which is the same after a restart, and keeps it
 * for as long as some replica has it and none newer has another size. Reads go to a replica that has that version.
 */
final class Replicas {
    private static final Logger LOG = LoggerFactory.getLogger(Replicas.class);
    private static final int FILES_MAX = 100_000;
    private static final int PARALLEL_STATS = 8;

    private final Servers servers;
    private final ParallelRequests workers;
    private final Cache<ObjectPath, Attributes> versions =
            Caffeine.newBuilder().maximumSize(FILES_MAX).executor(Runnable::run).build();
    /** Only for files for which the redirector's choice has been wrong. Others are left to its balancing. */
    private final Cache<ObjectPath, String> places =
            Caffeine.newBuilder().maximumSize(FILES_MAX).executor(Runnable::run).build();

    Replicas(Servers servers, ParallelRequests workers) {
        this.servers = servers;
        this.workers = workers;
    }

    Attributes stat(ObjectPath path) throws IOException {
        Attributes told = servers.stat(servers.door(), path);
        if (told.kind() != Kind.FILE || !servers.areSeveral()) {
            return told;
        }
        Attributes kept = versions.getIfPresent(path);
        if (kept != null && kept.matches(told)) {
            return told;
        }
        List<Attributes> replicas = new ArrayList<>(survey(path).values());
        replicas.add(told);
        return choose(path, replicas);
    }

    /** The attributes of a name, given what each server that has it says. A directory wins over a file. */
    Attributes choose(ObjectPath path, List<Attributes> replicas) {
        Attributes newest = Collections.max(
                replicas,
                Comparator.comparing((Attributes replica) -> replica.kind() == Kind.DIRECTORY)
                        .thenComparingLong(Attributes::mtimeNanos)
                        .thenComparingLong(Attributes::sizeBytes));
        if (newest.kind() != Kind.FILE) {
            return newest;
        }
        return Objects.requireNonNull(versions.asMap()
                .merge(
                        path,
                        newest,
                        (kept, unused) -> kept.sizeBytes() == newest.sizeBytes()
                                        && replicas.stream().anyMatch(kept::matches)
                                ? kept
                                : newest));
    }

    /** Where to open a file. */
    String place(ObjectPath path) {
        return Objects.requireNonNullElse(places.getIfPresent(path), servers.door());
    }

    /** After a file could not be opened at its place: looks for another that has this version, and says if there is one. */
    boolean move(ObjectPath path, Attributes version) throws IOException {
        String before = place(path);
        places.invalidate(path);
        if (servers.areSeveral()) {
            survey(path).forEach((server, replica) -> {
                if (replica.matches(version) && !server.equals(before)) {
                    places.put(path, server);
                }
            });
        }
        return !place(path).equals(before);
    }

    /** What the servers that hold a file say of it. One that does not answer has no replica that could be used. */
    private Map<String, Attributes> survey(ObjectPath path) throws IOException {
        List<String> holders = servers.holding(path);
        Map<String, Attributes> replicas = new ConcurrentHashMap<>();
        workers.forEach(holders.size(), PARALLEL_STATS, i -> {
            try {
                replicas.put(holders.get(i), servers.stat(holders.get(i), path));
            } catch (LarderException e) {
                LOG.debug("Passing over a replica: {}", e.getMessage());
            }
        });
        return replicas;
    }
}
