package org.larderfs.internal.metadata;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.larderfs.internal.origin.Body;
import org.larderfs.internal.origin.Origin;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.tracking.Tracking;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;
import org.larderfs.model.Version;

/** The rules that need an origin whose answers can be held back. The rest is tested through mounts. */
class InodeCacheTest {
    private static final Duration HOUR = Duration.ofHours(1);
    private static final ObjectPath FILE = ObjectPath.ROOT.child("f");

    @TempDir
    Path directory;

    private final HeldOrigin origin = new HeldOrigin();
    private final ExecutorService callers = Executors.newCachedThreadPool();
    private final List<ObjectPath> gone = new ArrayList<>();
    private Tracking tracking;
    private RetryingOrigin remote;
    private InodeCache inodes;

    /** Has one file, whose size stands for its version. A stat looks at once and answers when it is let. */
    private static final class HeldOrigin implements Origin {
        final AtomicInteger stats = new AtomicInteger();
        volatile CompletableFuture<Void> gate = CompletableFuture.completedFuture(null);
        volatile Attributes file = version(1);
        volatile boolean breaksListings;

        @Override
        public String url(ObjectPath path) {
            return "held:" + path;
        }

        @Override
        public Attributes stat(ObjectPath path) throws IOException {
            Attributes seen = path.isRoot() ? Attributes.directory(0) : path.equals(FILE) ? file : null;
            CompletableFuture<Void> held = gate;
            stats.incrementAndGet();
            held.join();
            if (seen == null) {
                throw new LarderException(Reason.NOT_FOUND, path.toString());
            }
            return seen;
        }

        @Override
        public void list(ObjectPath path, ListingSink sink) throws IOException {
            if (file != null) {
                sink.accept("f", Kind.FILE, file);
            }
            if (breaksListings) {
                throw new LarderException(Reason.BAD_REPLY, "cut off");
            }
        }

        @Override
        public Body read(ObjectPath path, Attributes expected, Range range) {
            throw new AssertionError("the inode cache reads no bytes");
        }

        @Override
        public void close() {
            gate.complete(null);
        }
    }

    /** The mtimes go backwards, to show that they decide nothing. */
    private static Attributes version(int number) {
        return Attributes.file(number, -number, Version.ofEtag("v" + number));
    }

    private void start(Duration ttl) throws IOException {
        if (inodes != null) {
            stop();
        }
        tracking = Tracking.open(directory);
        remote = new RetryingOrigin(origin, "held:", Duration.ofSeconds(30), Clock.SYSTEM);
        remote.watch();
        inodes = new InodeCache(remote, tracking, ttl, true, gone::add);
    }

    @AfterEach
    void stop() throws IOException {
        remote.close();
        tracking.close();
    }

    @Test
    void aYoungEntryIsBelievedAndAnOldOneValidated() throws IOException {
        start(HOUR);
        inodes.stat(FILE);
        origin.file = version(2);
        assertThat(inodes.stat(FILE)).isEqualTo(version(1));
        assertThat(origin.stats).hasValue(1);
        start(Duration.ZERO);
        assertThat(inodes.stat(FILE)).isEqualTo(version(2));
        origin.file = version(3);
        assertThat(inodes.stat(FILE)).isEqualTo(version(3));
    }

    @Test
    void aTtlOfForEverOutlivesARestartAndSoDoesARefresh() throws IOException {
        Duration forever = Duration.ofNanos(Long.MAX_VALUE);
        start(forever);
        inodes.stat(FILE);
        origin.file = version(2);
        start(forever);
        assertThat(inodes.stat(FILE)).isEqualTo(version(1));
        inodes.refresh(ObjectPath.ROOT);
        start(forever);
        assertThat(inodes.stat(FILE)).isEqualTo(version(2));
    }

    @Test
    void concurrentLookupsShareOneRequest() throws Exception {
        start(HOUR);
        origin.gate = new CompletableFuture<>();
        List<Future<Attributes>> lookups = Stream.generate(() -> callers.submit(() -> inodes.stat(FILE)))
                .limit(10)
                .toList();
        await().during(Duration.ofMillis(200)).until(() -> origin.stats.get() == 1);
        origin.gate.complete(null);
        for (Future<Attributes> lookup : lookups) {
            assertThat(lookup.get()).isEqualTo(version(1));
        }
        assertThat(origin.stats).hasValue(1);
    }

    @Test
    void aLateAnswerToAnEarlierRequestReplacesNothing() throws Exception {
        start(HOUR);
        origin.gate = new CompletableFuture<>();
        Future<Attributes> early = callers.submit(() -> inodes.stat(FILE));
        await().until(() -> origin.stats.get() == 1);
        origin.file = version(2);
        inodes.list(ObjectPath.ROOT);
        origin.gate.complete(null);
        assertThat(early.get()).isEqualTo(version(2));
        assertThat(inodes.stat(FILE)).isEqualTo(version(2));
    }

    @Test
    void aDenialIsNotKeptOverARestartAndACompleteListingAnswers() throws IOException {
        start(HOUR);
        origin.file = null;
        assertThatThrownBy(() -> inodes.stat(FILE)).hasMessage("/f");
        origin.file = version(1);
        start(HOUR);
        assertThat(inodes.stat(FILE)).isEqualTo(version(1));
        inodes.list(ObjectPath.ROOT);
        assertThatThrownBy(() -> inodes.stat(ObjectPath.of("other"))).hasMessageContaining("does not exist");
        assertThat(origin.stats).hasValue(2);
    }

    @Test
    void aPartialListingIsAnErrorAndProvesNoDeletion() throws IOException {
        start(Duration.ZERO);
        inodes.list(ObjectPath.ROOT);
        origin.file = null;
        origin.breaksListings = true;
        assertThatThrownBy(() -> inodes.list(ObjectPath.ROOT)).hasMessage("cut off");
        assertThat(inodes.lastKnown(FILE)).isEqualTo(version(1));
        origin.breaksListings = false;
        assertThat(inodes.list(ObjectPath.ROOT).entries()).isEmpty();
        assertThat(gone).containsExactly(FILE);
    }

    @Test
    void aSilentOriginCostsOneValidationAndThenTheCacheAnswersAtOnce() throws IOException {
        start(Duration.ZERO);
        inodes.stat(FILE);
        origin.file = version(2);
        origin.gate = new CompletableFuture<>();
        assertThat(inodes.stat(FILE)).isEqualTo(version(1));
        assertThat(remote.isReachable()).isFalse();
        origin.gate.complete(null);
        await().until(remote::isReachable);
        assertThat(inodes.stat(FILE)).isEqualTo(version(2));
    }
}
