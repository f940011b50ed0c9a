package org.larderfs.internal.origin.webdav;

import java.io.IOException;
import java.time.Duration;
import java.util.Queue;
import java.util.concurrent.ArrayBlockingQueue;
import org.larderfs.internal.origin.SweptDirectories;
import org.larderfs.internal.origin.TemporaryNames;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.task.Waits;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Removes temporary files: those of killed processes, and those that this one could not remove during an outage. */
final class Leftovers {
    private static final Logger LOG = LoggerFactory.getLogger(Leftovers.class);
    private static final int WAITING_MAX = 1000;
    private static final Duration LOCK_PATIENCE = Duration.ofSeconds(2);

    private final Propfinder propfinder;
    private final WebDavChanges changes;
    private final Clock clock;
    private final SweptDirectories searched = new SweptDirectories();
    private final Queue<ObjectPath> waiting = new ArrayBlockingQueue<>(WAITING_MAX);

    Leftovers(Propfinder propfinder, WebDavChanges changes, Clock clock) {
        this.clock = clock;
        this.propfinder = propfinder;
        this.changes = changes;
    }

    /** Notes a directory that can hold no abandoned upload. */
    void isNew(ObjectPath directory) {
        searched.add(directory);
    }

    void removeFrom(ObjectPath directory) throws IOException {
        propfinder.list(directory, (name, kind, attributes) -> {
            if (kind == Kind.FILE && TemporaryNames.isAbandoned(name)) {
                waiting.offer(directory.child(name));
            }
        });
        discardWaiting();
    }

    /** Searches a directory only the first time, and never fails. */
    void tidy(ObjectPath directory) {
        try {
            if (searched.add(directory)) {
                removeFrom(directory);
            } else {
                discardWaiting();
            }
        } catch (IOException e) {
            searched.remove(directory);
            LOG.debug("cannot look for abandoned uploads: {}", e.getMessage());
        }
    }

    /** Returns false if the file has been noted for a later attempt. */
    boolean discard(ObjectPath temporary) {
        return isSettled(temporary) || !waiting.offer(temporary);
    }

    /** After an upload that we broke off ourselves. The server may keep the file locked until it has noticed. */
    void discardBrokenOff(ObjectPath temporary) throws IOException {
        if (!Waits.until(clock, LOCK_PATIENCE, () -> isSettled(temporary))) {
            waiting.offer(temporary);
        }
    }

    /** Tries to delete the file. Returns false if trying again could help. */
    private boolean isSettled(ObjectPath temporary) {
        try {
            changes.delete(temporary, Kind.FILE);
            return true;
        } catch (IOException e) {
            LOG.debug("cannot remove an unfinished upload: {}", e.getMessage());
            return !LarderException.is(e, Reason.UNREACHABLE);
        }
    }

    private void discardWaiting() {
        ObjectPath leftover = waiting.poll();
        while (leftover != null && discard(leftover)) {
            leftover = waiting.poll();
        }
    }
}
