package org.larderfs.origin;

import static org.assertj.core.api.Assertions.catchThrowable;

import java.io.IOException;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Timeout;
import org.larderfs.OriginAccess;
import org.larderfs.Settings;
import org.larderfs.internal.origin.WritableOrigin;
import org.larderfs.internal.origin.WritableOrigin.Move;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.origin.OriginCalls.BytesPayload;
import org.larderfs.servers.S3Mock;
import org.larderfs.servers.S3Mock.Call;

/** An origin on a mock that honours conditions, new for each test. */
@Timeout(120)
abstract class S3MockFixture {
    S3Mock store;
    WritableOrigin origin;

    @BeforeEach
    void start() throws IOException {
        store = new S3Mock();
        store.honourConditions();
        origin = (WritableOrigin) store.open();
    }

    @AfterEach
    void stop() throws IOException {
        origin.close();
        store.close();
    }

    void reopen(Settings settings) throws IOException {
        origin.close();
        origin = (WritableOrigin) OriginAccess.open(settings, store.environment());
    }

    Attributes stat(String path) throws IOException {
        return origin.stat(ObjectPath.of(path));
    }

    Attributes put(String path, Attributes replaces, byte[] content) throws IOException {
        return origin.put(ObjectPath.of(path), replaces, new BytesPayload(content));
    }

    /** A first attempt at moving what {@code from} holds now over what {@code to} holds now. */
    Move move(String from, String to) throws IOException {
        boolean taken = catchThrowable(() -> stat(to)) == null;
        return new Move(ObjectPath.of(from), stat(from), ObjectPath.of(to), taken ? stat(to) : null, false);
    }

    Attributes rename(Move move) throws IOException {
        return origin.rename(move, () -> {});
    }

    Attributes resume(Move move) throws IOException {
        return rename(new Move(move.from(), move.source(), move.to(), move.replaces(), true));
    }

    /** Applies the fault to one kind of request. */
    void on(String operation, S3Mock.Fault fault) {
        store.fault(call -> {
            if (call.is(operation)) {
                fault.apply(call);
            }
        });
    }

    List<Call> calls(String operation) {
        return store.calls().stream().filter(call -> call.is(operation)).toList();
    }
}
