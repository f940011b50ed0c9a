package org.larderfs.internal.draft;

import java.io.IOException;
import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReentrantReadWriteLock;
import org.larderfs.internal.origin.Turn;
import org.larderfs.internal.util.IoAction;
import org.larderfs.internal.util.IoSupplier;

/** The lock that guards a draft's content and orders its records. It is held while a part of the base is fetched. */
final class DraftLock {
    private final ReentrantReadWriteLock lock = new ReentrantReadWriteLock();

    <T> T reading(IoSupplier<T> look) throws IOException {
        return holding(lock.readLock(), look);
    }

    <T> T writing(IoSupplier<T> change) throws IOException {
        return holding(lock.writeLock(), change);
    }

    void write(IoAction change) throws IOException {
        writing(() -> {
            change.run();
            return true;
        });
    }

    private static <T> T holding(Lock side, IoSupplier<T> work) throws IOException {
        Turn.lock(side);
        try {
            return work.get();
        } finally {
            side.unlock();
        }
    }
}
