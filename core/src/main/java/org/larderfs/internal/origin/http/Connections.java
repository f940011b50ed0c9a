package org.larderfs.internal.origin.http;

import java.io.Closeable;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ScheduledThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import org.apache.hc.client5.http.config.ConnectionConfig;
import org.apache.hc.client5.http.config.RequestConfig;
import org.apache.hc.client5.http.impl.classic.CloseableHttpClient;
import org.apache.hc.client5.http.impl.classic.HttpClientBuilder;
import org.apache.hc.client5.http.impl.classic.HttpClients;
import org.apache.hc.client5.http.impl.io.ManagedHttpClientConnectionFactory;
import org.apache.hc.client5.http.impl.io.PoolingHttpClientConnectionManager;
import org.apache.hc.client5.http.impl.io.PoolingHttpClientConnectionManagerBuilder;
import org.apache.hc.core5.http.config.CharCodingConfig;
import org.apache.hc.core5.http.config.Http1Config;
import org.apache.hc.core5.io.CloseMode;
import org.apache.hc.core5.util.TimeValue;
import org.apache.hc.core5.util.Timeout;
import org.larderfs.internal.origin.Account;
import org.larderfs.internal.origin.OriginSettings;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.task.Pools;
import org.larderfs.model.LarderException;

/**
 * Sends single requests on kept-alive connections, by the rules for proxies, certificates and time-outs that every
 * origin shares. It neither logs in nor follows redirects.
 *
 * <p>A kept connection can be dead without our knowing: the server has closed it, or the network has changed and
 * swallows its packets. A read that meets one is repeated at once on a new connection. A change is not, because it may
 * have been carried out; instead changes use no kept connection for a while after one was found closed.
 */
public final class Connections implements Closeable {
    private static final int HEADERS_MAX = 500;
    private static final int HEADER_BYTES_MAX = 64 * 1024;
    private static final Duration TIMEOUT_MAX = Duration.ofMillis(Integer.MAX_VALUE);
    private static final Duration KEPT_PATIENCE_MIN = Duration.ofSeconds(2);
    /** A kept connection gets this fraction of the timeout, which leaves most of it for the new one. */
    private static final int KEPT_PATIENCE_SHARE = 5;
    /** How long it is remembered that the server closes connections unannounced, or is slow. */
    private static final long MEMORY_NANOS = TimeUnit.MINUTES.toNanos(1);

    private final Duration timeout;
    private final Duration keptPatience;
    private final Clock clock;
    private final Account certificateOwner;
    private final PoolingHttpClientConnectionManager keptPool;
    private final CloseableHttpClient keeping;
    private final CloseableHttpClient singleUse;
    private final ScheduledThreadPoolExecutor watchdog =
            new ScheduledThreadPoolExecutor(1, task -> Pools.thread("upload-watchdog", task));
    private volatile long foundClosedNanos;
    private volatile long foundSlowNanos;

    public Connections(Url origin, OriginSettings settings) throws LarderException {
        timeout = Collections.min(List.of(settings.timeout(), TIMEOUT_MAX));
        Duration share = Collections.max(List.of(timeout.dividedBy(KEPT_PATIENCE_SHARE), KEPT_PATIENCE_MIN));
        keptPatience = share.multipliedBy(2).compareTo(timeout) > 0 ? timeout : share;
        clock = settings.clock();
        foundClosedNanos = clock.nanos() - MEMORY_NANOS;
        foundSlowNanos = foundClosedNanos;
        watchdog.setRemoveOnCancelPolicy(true);
        Proxies proxies = new Proxies(origin, settings.environment());
        Tls tls = new Tls(settings.login(), settings.environment());
        certificateOwner = tls.account();
        keptPool = pool(tls);
        keeping = client(keptPool, proxies)
                .evictIdleConnections(TimeValue.ofSeconds(30))
                .build();
        singleUse = client(pool(tls), proxies)
                .setConnectionReuseStrategy((request, response, context) -> false)
                .build();
    }

    /** Sends the call to its own URL, with no headers but its own. */
    public Reply exchange(HttpCall request) throws IOException {
        return exchange(request, request.url(), request.headersFor(request.url()));
    }

    /** Sends the call to this URL, with these headers in place of its own. */
    Reply exchange(HttpCall request, Url url, Map<String, String> headers) throws IOException {
        Exchange first = new Exchange(request, url, headers, timeout, clock)
                .keptPatience(isRecent(foundSlowNanos) ? timeout : keptPatience);
        try {
            return first.send(request.onlyReads() || !isRecent(foundClosedNanos) ? keeping : singleUse, watchdog);
        } catch (IOException e) {
            if (first.gaveUpEarly(e)) {
                // What has killed one connection has most likely killed those beside it.
                keptPool.closeIdle(TimeValue.ZERO_MILLISECONDS);
            } else if (first.metClosedConnection(e)) {
                foundClosedNanos = clock.nanos();
            } else {
                throw e;
            }
            if (!request.onlyReads()) {
                throw e;
            }
        }
        long startNanos = clock.nanos();
        try {
            return new Exchange(request, url, headers, timeout, clock).send(singleUse, watchdog);
        } finally {
            if (clock.nanos() - startNanos > keptPatience.toNanos()) {
                foundSlowNanos = clock.nanos();
            }
        }
    }

    Account certificateOwner() {
        return certificateOwner;
    }

    @Override
    public void close() {
        singleUse.close(CloseMode.IMMEDIATE);
        keeping.close(CloseMode.IMMEDIATE);
        watchdog.shutdownNow();
    }

    private boolean isRecent(long nanos) {
        return clock.nanos() - nanos < MEMORY_NANOS;
    }

    private Timeout limit() {
        return Timeout.ofMilliseconds(Math.max(1, timeout.toMillis()));
    }

    private PoolingHttpClientConnectionManager pool(Tls tls) {
        return PoolingHttpClientConnectionManagerBuilder.create()
                .setTlsSocketStrategy(tls)
                .setConnectionFactory(ManagedHttpClientConnectionFactory.builder()
                        .http1Config(Http1Config.custom()
                                .setMaxHeaderCount(HEADERS_MAX)
                                .setMaxLineLength(HEADER_BYTES_MAX)
                                .build())
                        // Lets a header carry any byte.
                        .charCodingConfig(CharCodingConfig.custom()
                                .setCharset(StandardCharsets.ISO_8859_1)
                                .build())
                        .build())
                .setMaxConnPerRoute(OriginSettings.REQUESTS_MAX)
                .setMaxConnTotal(2 * OriginSettings.REQUESTS_MAX)
                .setDefaultConnectionConfig(ConnectionConfig.custom()
                        .setConnectTimeout(limit())
                        .setSocketTimeout(limit())
                        .setValidateAfterInactivity(TimeValue.ofSeconds(1))
                        .build())
                .build();
    }

    private HttpClientBuilder client(PoolingHttpClientConnectionManager pool, Proxies proxies) {
        return HttpClients.custom()
                .setConnectionManager(pool)
                .setRequestExecutor(new Exchange.OnTheWire())
                .setDefaultRequestConfig(RequestConfig.custom()
                        .setConnectionRequestTimeout(limit())
                        .setProtocolUpgradeEnabled(false)
                        .build())
                .setRoutePlanner(proxies)
                .setDefaultCredentialsProvider(proxies)
                .setUserAgent("Larder")
                .disableAutomaticRetries()
                .disableRedirectHandling()
                .disableContentCompression()
                .disableCookieManagement()
                .disableConnectionState();
    }
}
