package org.larderfs.origin;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.larderfs.origin.OriginCalls.readAll;

import java.io.IOException;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.time.Instant;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.util.Map;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.atomic.AtomicReference;
import org.junit.jupiter.api.Test;
import org.larderfs.Settings;
import org.larderfs.internal.origin.Origin;
import org.larderfs.internal.origin.RetryAfter;
import org.larderfs.servers.MockServer;

/** Connections that die unannounced, and servers that ask for a pause. */
class HttpConnectionsTest extends MockOrigins {
    @Test
    void aReadLeavesAKeptConnectionThatHasGoneSilent() throws IOException {
        Origin origin = open(Settings.of(server.spec()).timeout(Duration.ofSeconds(10)), Map.of());
        AtomicReference<InetSocketAddress> first = new AtomicReference<>();
        CountDownLatch never = new CountDownLatch(1);
        server.intercept(exchange -> {
            if (!first.compareAndSet(null, exchange.getRemoteAddress())
                    && first.get().equals(exchange.getRemoteAddress())) {
                never.await();
            }
            return false;
        });

        assertThat(readAll(origin, "f")).isEqualTo(CONTENT);
        assertThat(server.requests()).extracting(MockServer.Seen::method).containsExactly("HEAD", "GET", "GET");
    }

    @Test
    void aFailureCarriesThePauseThatTheServerAsksFor() throws IOException {
        Origin origin = open("http");
        answer("HEAD", 429, "", "Retry-After", "12");
        assertThatThrownBy(() -> origin.stat(FILE))
                .satisfies(e -> assertThat(RetryAfter.in(e)).isEqualTo(Duration.ofSeconds(12)));

        String later = DateTimeFormatter.RFC_1123_DATE_TIME.format(
                Instant.now().plusSeconds(600).atOffset(ZoneOffset.UTC));
        answer("HEAD", 503, "", "Retry-After", later);
        assertThatThrownBy(() -> origin.stat(FILE))
                .satisfies(e -> assertThat(RetryAfter.in(e)).isBetween(Duration.ofMinutes(9), Duration.ofMinutes(10)));

        answer("HEAD", 503, "", "Retry-After", "soon");
        assertThatThrownBy(() -> origin.stat(FILE))
                .satisfies(e -> assertThat(RetryAfter.in(e)).isZero());
    }
}
