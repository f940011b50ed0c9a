package org.larderfs.internal.engine;

import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.function.Consumer;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.io.TempDir;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.VolumeSpec;

/** A stepped cache for each test. */
abstract class SteppedCacheFixture {
    static final int MIB = 1 << 20;
    static final Duration DELAY = Duration.ofMinutes(1);

    SteppedCache cache;

    @BeforeEach
    void makeCache(@TempDir Path home) throws IOException {
        cache = new SteppedCache(home);
    }

    @AfterEach
    void closeCache() throws IOException {
        cache.close();
    }

    static Consumer<EngineSettings> smallest() {
        return settings -> settings.cacheSizeBytes = VolumeSpec.SIZE_BYTES_MIN;
    }

    /** Has the origin fail every request of a kind. */
    void refuse(String what, Reason reason) {
        cache.faults.set(step -> {
            if (step.what().equals(what)) {
                throw new LarderException(reason, "refused");
            }
        });
    }

    static void assertFails(Reason reason, org.assertj.core.api.ThrowableAssert.ThrowingCallable call) {
        assertThatThrownBy(call).matches(failure -> LarderException.is(failure, reason), reason.name());
    }
}
