package org.larderfs.internal.origin.http;

import java.io.IOException;
import java.net.SocketException;
import java.net.SocketTimeoutException;
import java.net.URI;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.Future;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import javax.net.ssl.SSLException;
import org.apache.hc.client5.http.classic.methods.HttpUriRequestBase;
import org.apache.hc.client5.http.impl.classic.CloseableHttpClient;
import org.apache.hc.client5.http.protocol.HttpClientContext;
import org.apache.hc.core5.http.ClassicHttpRequest;
import org.apache.hc.core5.http.ClassicHttpResponse;
import org.apache.hc.core5.http.ContentType;
import org.apache.hc.core5.http.EndpointDetails;
import org.apache.hc.core5.http.HttpException;
import org.apache.hc.core5.http.HttpHost;
import org.apache.hc.core5.http.NoHttpResponseException;
import org.apache.hc.core5.http.impl.io.HttpRequestExecutor;
import org.apache.hc.core5.http.io.HttpClientConnection;
import org.apache.hc.core5.http.io.HttpResponseInformationCallback;
import org.apache.hc.core5.http.io.entity.StringEntity;
import org.apache.hc.core5.http.protocol.HttpContext;
import org.apache.hc.core5.net.URIAuthority;
import org.apache.hc.core5.util.Timeout;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.WritableOrigin.Payload;
import org.larderfs.internal.task.Clock;

/** One request on one connection, up to the head of its reply. */
final class Exchange {
    /** A larger upload first asks whether the server wants it, so that a refusal or redirect can be heard. */
    private static final int UNANNOUNCED_BYTES_MAX = 64 * 1024;

    private static final long CHECK_MILLIS = 250;

    private final HttpCall request;
    private final Url url;
    private final Duration timeout;
    private final HttpUriRequestBase message;
    private final StallWatch watch;
    private final @Nullable PayloadEntity upload;
    private Duration keptPatience;
    private boolean onKeptConnection;

    Exchange(HttpCall request, Url url, Map<String, String> headers, Duration timeout, Clock clock) {
        this.request = request;
        this.url = url;
        this.timeout = timeout;
        keptPatience = timeout;
        message = new HttpUriRequestBase(request.method(), URI.create("/"));
        message.setScheme(url.scheme());
        message.setAuthority(new URIAuthority(url.host(), url.hasDefaultPort() ? -1 : url.port()));
        message.setPath(url.path() + url.query());
        headers.forEach(message::setHeader);
        watch = new StallWatch(request, timeout, clock, message::cancel);
        Payload payload = request.payload();
        String xml = request.xml();
        upload = payload == null ? null : new PayloadEntity(payload, watch);
        message.setEntity(xml == null ? upload : new StringEntity(xml, ContentType.APPLICATION_XML));
        if (payload != null && payload.sizeBytes() > UNANNOUNCED_BYTES_MAX) {
            message.setHeader("Expect", "100-continue");
        }
    }

    /** Sets how long a read waits for its reply on a connection that has been used before. */
    Exchange keptPatience(Duration patience) {
        keptPatience = patience;
        return this;
    }

    Reply send(CloseableHttpClient client, ScheduledExecutorService timer) throws IOException {
        HttpClientContext context = HttpClientContext.create();
        context.setAttribute(Exchange.class.getName(), this);
        Future<?> checks = null;
        try {
            if (!request.onlyReads()) {
                checks = timer.scheduleWithFixedDelay(watch::check, CHECK_MILLIS, CHECK_MILLIS, TimeUnit.MILLISECONDS);
            }
            HttpHost host = new HttpHost(url.scheme(), message.getAuthority());
            return new Reply(request, url, message, client.executeOpen(host, message, context));
        } catch (IOException | IllegalStateException | RejectedExecutionException e) {
            IOException payloadFailure = upload == null ? null : upload.payloadFailure();
            throw payloadFailure != null
                    ? payloadFailure
                    : HttpFailures.ofTransfer(url, watch.hasStalled() ? new SocketTimeoutException() : e);
        } finally {
            if (checks != null) {
                checks.cancel(false);
            }
        }
    }

    /** Whether the failure may say no more than that the server had closed the connection while it was idle. */
    boolean metClosedConnection(IOException failure) {
        Throwable cause = failure.getCause();
        return cause instanceof NoHttpResponseException
                || (onKeptConnection && (cause instanceof SocketException || cause instanceof SSLException));
    }

    /** Whether a read gave up on a kept connection before the timeout. */
    boolean gaveUpEarly(IOException failure) {
        return onKeptConnection
                && request.onlyReads()
                && keptPatience.compareTo(timeout) < 0
                && failure.getCause() instanceof SocketTimeoutException;
    }

    private void begin(HttpClientConnection connection) {
        EndpointDetails history = connection.getEndpointDetails();
        onKeptConnection = history != null && history.getResponseCount() > 0;
        limit(connection, onKeptConnection && request.onlyReads() ? keptPatience : timeout.plus(request.workTime()));
        if (upload == null) {
            watch.sent();
        }
    }

    /** A range that stalls is asked for again from where it stopped, so it need not be given the whole timeout. */
    private void answered(HttpClientConnection connection, int status) {
        limit(connection, status == 206 ? keptPatience : timeout.plus(request.workTime()));
    }

    private static void limit(HttpClientConnection connection, Duration silence) {
        connection.setSocketTimeout(
                Timeout.ofMilliseconds(Math.max(1, Math.min(silence.toMillis(), Integer.MAX_VALUE))));
    }

    /** The one place where HttpClient shows which connection a request got, and its interim replies. */
    static final class OnTheWire extends HttpRequestExecutor {
        @Override
        public ClassicHttpResponse execute(
                ClassicHttpRequest message,
                HttpClientConnection connection,
                @Nullable HttpResponseInformationCallback unused,
                HttpContext context)
                throws IOException, HttpException {
            if (!(context.getAttribute(Exchange.class.getName()) instanceof Exchange exchange)
                    || message.getMethod().equals("CONNECT")) {
                return super.execute(message, connection, unused, context);
            }
            exchange.begin(connection);
            ClassicHttpResponse response = super.execute(
                    message, connection, (interim, on, within) -> exchange.request.reportProgress(), context);
            exchange.answered(connection, response.getCode());
            return response;
        }
    }
}
