package org.larderfs.internal.overlay;

import java.io.IOException;
import java.util.concurrent.atomic.AtomicBoolean;
import org.larderfs.internal.metadata.InodeCache;
import org.larderfs.internal.origin.OriginTask;
import org.larderfs.internal.origin.Progress;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.origin.Urgency;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.util.IoAction;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/** Makes the requests that a program's change waits for. They run as tasks, so that a hung origin cannot hold it. */
public final class OriginChangeExecutor {
    /** One attempt. One that takes long keeps its waiter patient by advancing the progress. */
    @FunctionalInterface
    interface ChangeRequest<T> {
        T run(Progress progress) throws IOException;
    }

    /** One attempt at a change. {@code again} says that an earlier one may have worked, and lost its answer. */
    @FunctionalInterface
    interface RepeatableChange {
        void run(boolean again) throws IOException;
    }

    private final RetryingOrigin remote;
    private final InodeCache inodes;

    public OriginChangeExecutor(RetryingOrigin remote, InodeCache inodes) {
        this.remote = remote;
        this.inodes = inodes;
    }

    Clock clock() {
        return remote.clock();
    }

    boolean isOriginReachable() {
        return remote.isReachable();
    }

    <T> T call(ChangeRequest<T> request) throws IOException {
        OriginTask<T> task = remote.task(progress -> remote.call(progress, () -> request.run(progress)));
        try {
            return task.start(Urgency.DEMAND).await();
        } finally {
            task.cancel();
        }
    }

    /** Changes what is at a path. After a failure the cache no longer believes what it knew of it. */
    void change(ObjectPath path, RepeatableChange change) throws IOException {
        AtomicBoolean tried = new AtomicBoolean();
        try {
            call(progress -> {
                change.run(tried.getAndSet(true));
                return true;
            });
        } catch (IOException e) {
            inodes.refresh(path);
            throw e;
        }
    }

    /** As {@link #change}. {@code alreadyDone} is the failure by which a repeat shows that an earlier attempt worked. */
    void change(ObjectPath path, Reason alreadyDone, IoAction change) throws IOException {
        change(path, again -> {
            try {
                change.run();
            } catch (LarderException e) {
                if (!again || e.reason() != alreadyDone) {
                    throw e;
                }
            }
        });
    }
}
