package org.larderfs.daemon.fuse;

import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.larderfs.daemon.fuse.Request.UnderWay;
import org.larderfs.internal.task.Clock;

/** Shows other threads what the workers are answering. It costs a request no lock. */
final class RequestsUnderWay {
    private final Set<Request> requests = ConcurrentHashMap.newKeySet();
    private final Clock clock;

    RequestsUnderWay(Clock clock) {
        this.clock = clock;
    }

    void add(Request request) {
        requests.add(request);
    }

    void remove(Request request) {
        requests.remove(request);
    }

    Iterable<Request> all() {
        return requests;
    }

    /** Whether a request that may hold this directory's lock in the kernel has been under way for so long. */
    boolean isBusy(long directory, long forNanos) {
        for (Request request : requests) {
            UnderWay call = request.awaited();
            if (call != null && mayLock(call, directory) && clock.nanos() - call.startNanos() >= forNanos) {
                return true;
            }
        }
        return false;
    }

    boolean isChangingNames() {
        return requests.stream()
                .map(Request::underWay)
                .anyMatch(call -> call != null && call.opcode().changesNames());
    }

    /** A rename and a removal lock a second directory too. */
    private static boolean mayLock(UnderWay call, long directory) {
        return switch (call.opcode()) {
            case RENAME, RENAME2, RMDIR -> true;
            default -> call.nodeId() == directory;
        };
    }
}
