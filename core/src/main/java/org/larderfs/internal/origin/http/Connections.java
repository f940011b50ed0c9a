package org.larderfs.internal.origin.http;

import java.io.Closeable;
import java.io.IOException;
import java.net.SocketTimeoutException;
import java.net.URI;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.ScheduledFuture;
import java.util.concurrent.ScheduledThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import org.apache.hc.client5.http.classic.methods.HttpUriRequestBase;
import org.apache.hc.client5.http.config.ConnectionConfig;
import org.apache.hc.client5.http.config.RequestConfig;
import org.apache.hc.client5.http.impl.classic.CloseableHttpClient;
import org.apache.hc.client5.http.impl.classic.HttpClients;
import org.apache.hc.client5.http.impl.io.ManagedHttpClientConnectionFactory;
import org.apache.hc.client5.http.impl.io.PoolingHttpClientConnectionManagerBuilder;
import org.apache.hc.core5.http.ContentType;
import org.apache.hc.core5.http.HttpHost;
import org.apache.hc.core5.http.NoHttpResponseException;
import org.apache.hc.core5.http.config.CharCodingConfig;
import org.apache.hc.core5.http.config.Http1Config;
import org.apache.hc.core5.http.io.entity.StringEntity;
import org.apache.hc.core5.io.CloseMode;
import org.apache.hc.core5.net.URIAuthority;
import org.apache.hc.core5.util.TimeValue;
import org.apache.hc.core5.util.Timeout;
import org.larderfs.internal.origin.OriginSettings;
import org.larderfs.model.LarderException;

/**
 * Sends single requests on kept-alive connections, by the rules for proxies, certificates and time-outs that every
 * origin shares. It neither logs in nor follows redirects.
 */
public final class Connections implements Closeable {
    private static final int HEADERS_MAX = 500;
    private static final int HEADER_BYTES_MAX = 64 * 1024;
    /** A larger upload first asks whether the server wants it, so that a refusal or redirect can be heard. */
    private static final int UNANNOUNCED_BYTES_MAX = 64 * 1024;

    private static final Duration TIMEOUT_MAX = Duration.ofMillis(Integer.MAX_VALUE);

    private final Duration timeout;
    private final CloseableHttpClient client;
    private final ScheduledThreadPoolExecutor watchdog = new ScheduledThreadPoolExecutor(1, task -> {
        Thread thread = new Thread(task, "larder-upload-watchdog");
        thread.setDaemon(true);
        return thread;
    });

    public Connections(Url origin, OriginSettings settings) throws LarderException {
        timeout = settings.timeout().compareTo(TIMEOUT_MAX) > 0 ? TIMEOUT_MAX : settings.timeout();
        watchdog.setRemoveOnCancelPolicy(true);
        Proxies proxies = new Proxies(origin, settings.environment());
        Timeout limit = Timeout.ofMilliseconds(Math.max(1, timeout.toMillis()));
        Http1Config protocol = Http1Config.custom()
                .setMaxHeaderCount(HEADERS_MAX)
                .setMaxLineLength(HEADER_BYTES_MAX)
                .build();
        client = HttpClients.custom()
                .setConnectionManager(PoolingHttpClientConnectionManagerBuilder.create()
                        .setTlsSocketStrategy(new Tls(settings.login()))
                        .setConnectionFactory(ManagedHttpClientConnectionFactory.builder()
                                .http1Config(protocol)
                                // Lets a header carry any byte.
                                .charCodingConfig(CharCodingConfig.custom()
                                        .setCharset(StandardCharsets.ISO_8859_1)
                                        .build())
                                .build())
                        .setMaxConnPerRoute(OriginSettings.REQUESTS_MAX)
                        .setMaxConnTotal(2 * OriginSettings.REQUESTS_MAX)
                        .setDefaultConnectionConfig(ConnectionConfig.custom()
                                .setConnectTimeout(limit)
                                .setSocketTimeout(limit)
                                .setValidateAfterInactivity(TimeValue.ofSeconds(1))
                                .build())
                        .build())
                .setDefaultRequestConfig(RequestConfig.custom()
                        .setConnectionRequestTimeout(limit)
                        .setProtocolUpgradeEnabled(false)
                        .build())
                .evictIdleConnections(TimeValue.ofSeconds(30))
                .setRoutePlanner(proxies)
                .setDefaultCredentialsProvider(proxies)
                .setUserAgent("Larder")
                .disableAutomaticRetries()
                .disableRedirectHandling()
                .disableContentCompression()
                .disableCookieManagement()
                .disableConnectionState()
                .build();
    }

    /** Sends the call to its own URL, with no headers but its own. */
    public Reply exchange(HttpCall request) throws IOException {
        return exchange(request, request.url, request.headers, true);
    }

    /** Sends the call to this URL, with these headers in place of its own. */
    Reply exchange(HttpCall request, Url url, Map<String, String> headers) throws IOException {
        return exchange(request, url, headers, true);
    }

    @Override
    public void close() {
        client.close(CloseMode.IMMEDIATE);
        watchdog.shutdownNow();
    }

    private Reply exchange(HttpCall request, Url url, Map<String, String> headers, boolean mayRepeat)
            throws IOException {
        HttpUriRequestBase message = message(request, url, headers);
        PayloadEntity upload = request.payload == null ? null : new PayloadEntity(request.payload);
        ScheduledFuture<?> watch = null;
        try {
            watch = upload == null ? null : attach(upload, message);
            HttpHost host = new HttpHost(url.scheme(), message.getAuthority());
            return new Reply(request, url, message, client.executeOpen(host, message, null));
        } catch (IOException | IllegalStateException | RejectedExecutionException e) {
            IOException payloadFailure = upload == null ? null : upload.payloadFailure();
            if (payloadFailure != null) {
                throw payloadFailure;
            }
            if (e instanceof NoHttpResponseException && mayRepeat && request.onlyReads()) {
                // The server closed an idle connection just as we took it. That is no outage.
                return exchange(request, url, headers, false);
            }
            boolean stalled = upload != null && upload.hasWaited(timeout);
            throw HttpFailures.ofTransfer(url, stalled ? new SocketTimeoutException() : e);
        } finally {
            if (watch != null) {
                watch.cancel(false);
            }
        }
    }

    private ScheduledFuture<?> attach(PayloadEntity upload, HttpUriRequestBase message) {
        message.setEntity(upload);
        if (upload.getContentLength() > UNANNOUNCED_BYTES_MAX) {
            message.setHeader("Expect", "100-continue");
        }
        Runnable check = () -> {
            if (upload.hasWaited(timeout)) {
                message.cancel();
            }
        };
        return watchdog.scheduleWithFixedDelay(check, 250, 250, TimeUnit.MILLISECONDS);
    }

    private static HttpUriRequestBase message(HttpCall request, Url url, Map<String, String> headers) {
        HttpUriRequestBase message = new HttpUriRequestBase(request.method, URI.create("/"));
        message.setScheme(url.scheme());
        message.setAuthority(new URIAuthority(url.host(), url.hasDefaultPort() ? -1 : url.port()));
        message.setPath(url.path() + url.query());
        headers.forEach(message::setHeader);
        if (request.xml != null) {
            message.setEntity(new StringEntity(request.xml, ContentType.APPLICATION_XML));
        }
        return message;
    }
}
