package org.larderfs.internal.origin.s3;

import java.io.FilterInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.net.SocketTimeoutException;
import java.time.Duration;
import java.util.concurrent.Future;
import java.util.concurrent.ScheduledThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import software.amazon.awssdk.http.ContentStreamProvider;
import software.amazon.awssdk.http.ExecutableHttpRequest;
import software.amazon.awssdk.http.HttpExecuteRequest;
import software.amazon.awssdk.http.HttpExecuteResponse;
import software.amazon.awssdk.http.SdkHttpClient;
import software.amazon.awssdk.utils.ThreadFactoryBuilder;

/** Aborts an upload that the server has stopped reading. A socket's own timeout covers reads only. */
final class StallGuard implements SdkHttpClient {
    private static final long CHECK_MILLIS = 250;

    private final SdkHttpClient transport;
    private final long timeoutNanos;
    private final ScheduledThreadPoolExecutor timer = new ScheduledThreadPoolExecutor(
            1,
            new ThreadFactoryBuilder()
                    .threadNamePrefix("larder-s3-timer")
                    .daemonThreads(true)
                    .build());

    StallGuard(SdkHttpClient transport, Duration timeout) {
        this.transport = transport;
        timeoutNanos = timeout.toNanos();
        timer.setRemoveOnCancelPolicy(true);
    }

    @Override
    public ExecutableHttpRequest prepareRequest(HttpExecuteRequest request) {
        return request.contentStreamProvider()
                .<ExecutableHttpRequest>map(content -> new Upload(request, content))
                .orElseGet(() -> transport.prepareRequest(request));
    }

    @Override
    public String clientName() {
        return transport.clientName();
    }

    @Override
    public void close() {
        transport.close();
        timer.shutdownNow();
    }

    private final class Upload implements ExecutableHttpRequest {
        private final ExecutableHttpRequest request;
        private volatile long progressNanos = System.nanoTime();
        private volatile boolean waitingForContent;
        private volatile boolean stalled;

        Upload(HttpExecuteRequest plain, ContentStreamProvider content) {
            request = transport.prepareRequest(HttpExecuteRequest.builder()
                    .request(plain.httpRequest())
                    .contentStreamProvider(() -> watched(content.newStream()))
                    .build());
        }

        @Override
        public HttpExecuteResponse call() throws IOException {
            Future<?> watch =
                    timer.scheduleWithFixedDelay(this::check, CHECK_MILLIS, CHECK_MILLIS, TimeUnit.MILLISECONDS);
            try {
                return request.call();
            } catch (IOException e) {
                throw stalled ? new SocketTimeoutException("the upload made no progress") : e;
            } finally {
                watch.cancel(false);
            }
        }

        @Override
        public void abort() {
            request.abort();
        }

        private void check() {
            if (!waitingForContent && System.nanoTime() - progressNanos > timeoutNanos) {
                stalled = true;
                request.abort();
            }
        }

        private InputStream watched(InputStream content) {
            return new FilterInputStream(content) {
                @Override
                public int read(byte[] into, int offset, int length) throws IOException {
                    waitingForContent = true;
                    try {
                        return in.read(into, offset, length);
                    } finally {
                        progressNanos = System.nanoTime();
                        waitingForContent = false;
                    }
                }
            };
        }
    }
}
