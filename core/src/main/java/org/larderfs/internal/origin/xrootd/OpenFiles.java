package org.larderfs.internal.origin.xrootd;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import com.github.benmanes.caffeine.cache.Scheduler;
import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.time.Duration;
import java.util.concurrent.Executor;
import java.util.concurrent.atomic.AtomicInteger;
import org.jspecify.annotations.Nullable;

/**
 * Keeps files open on the server between reads, because an open costs a round trip or, through a redirector, several.
 * Readers of one version share a descriptor, which is closed when it has left this table and its last reader is done.
 *
 * <p>A server too shares one open file among all who open its path, even after the file has been replaced. So an old
 * version is closed before a new one is opened, and nothing stays open for long.
 */
final class OpenFiles {
    private static final int FILES_MAX = 256;
    private static final Duration IDLE_MAX = Duration.ofSeconds(2);

    private final XrdPosix library;
    private final Executor background;
    private final Cache<String, OpenFile> files;

    OpenFiles(XrdPosix library, Executor background) {
        this.library = library;
        this.background = background;
        files = Caffeine.newBuilder()
                .maximumSize(FILES_MAX)
                .expireAfterAccess(IDLE_MAX)
                .scheduler(Scheduler.systemScheduler())
                .executor(background)
                .<String, OpenFile>removalListener((url, file, cause) -> {
                    if (file != null && cause.wasEvicted()) {
                        file.close();
                    }
                })
                .build();
    }

    /** The caller closes the result. */
    OpenFile open(String url, String versionTag) throws Errno {
        while (true) {
            OpenFile file = files.get(url, absent -> new OpenFile(url, versionTag));
            if (!file.versionTag.equals(versionTag)) {
                file.discard();
            } else if (file.retain()) {
                try {
                    file.connect();
                    return file;
                } catch (Errno e) {
                    file.discard();
                    file.close();
                    throw e;
                }
            }
        }
    }

    void closeAll() {
        for (OpenFile file : files.asMap().values()) {
            background.execute(file::discard);
        }
    }

    final class OpenFile implements AutoCloseable {
        private final String url;
        private final String versionTag;

        /** The table counts as one user. */
        private final AtomicInteger users = new AtomicInteger(1);

        private volatile int descriptor = -1;
        private volatile boolean broken;

        @GuardedBy("this")
        private @Nullable Errno failure;

        private OpenFile(String url, String versionTag) {
            this.url = url;
            this.versionTag = versionTag;
        }

        int descriptor() {
            return descriptor;
        }

        /** Makes the next reader open the file anew. */
        void discard() {
            if (files.asMap().remove(url, this)) {
                close();
            }
        }

        /** Discards it after a failed request. Closing may then take another timeout, which no reader waits for. */
        void abandon() {
            broken = true;
            discard();
        }

        @Override
        public void close() {
            if (users.decrementAndGet() > 0 || descriptor < 0) {
                return;
            }
            if (broken) {
                background.execute(() -> library.close(descriptor));
            } else {
                library.close(descriptor);
            }
        }

        private boolean retain() {
            return users.getAndUpdate(count -> count == 0 ? 0 : count + 1) > 0;
        }

        /** Those who waited share the first one's failure, rather than each sit through a timeout in turn. */
        private synchronized void connect() throws Errno {
            if (descriptor < 0 && failure == null) {
                try {
                    descriptor = library.open(url);
                } catch (Errno e) {
                    failure = e;
                }
            }
            if (failure != null) {
                throw failure;
            }
        }
    }
}
