package org.larderfs.daemon.metrics;

import io.prometheus.metrics.exporter.httpserver.HTTPServer;
import io.prometheus.metrics.model.registry.MultiCollector;
import io.prometheus.metrics.model.registry.PrometheusRegistry;
import java.io.Closeable;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import org.larderfs.Larder;

/** Serves {@code /metrics}. Each scrape reads the status afresh, so metrics cost the read path nothing. */
public final class MetricsServer {
    private MetricsServer() {}

    public static Closeable start(InetSocketAddress address, Larder larder, int restarts) throws IOException {
        PrometheusRegistry registry = new PrometheusRegistry();
        MultiCollector collector = () -> Metrics.of(larder.status(), larder.isHealthy(), restarts);
        registry.register(collector);
        try {
            return HTTPServer.builder()
                    .inetAddress(InetAddress.getByName(address.getHostString()))
                    .port(address.getPort())
                    .registry(registry)
                    .buildAndStart();
        } catch (IOException e) {
            throw new IOException(
                    "cannot serve metrics on " + address.getHostString() + ":" + address.getPort() + " ("
                            + e.getMessage() + "); choose another address",
                    e);
        }
    }
}
