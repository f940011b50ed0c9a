package org.larderfs.internal.origin.http;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.Map;
import org.apache.hc.core5.http.HttpHost;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.larderfs.model.LarderException;

class ProxiesTest {
    @ParameterizedTest
    @CsvSource({
        "data.example.test, '', true",
        "data.example.test, 'a.test, .example.test', false",
        "example.test, example.test, false",
        "badexample.test, example.test, true",
        "example.test, example.test:443, false",
        "example.test, example.test:8443, true",
        "example.test, *, false",
        "192.0.2.130, 192.0.2.128/25, false",
        "192.0.2.127, 192.0.2.128/25, true",
        "169.254.1.2, '', false",
        "127.0.0.1, '', false"
    })
    void noProxyNamesTheHostsThatAreReachedDirectly(String host, String exceptions, boolean proxied)
            throws LarderException {
        Map<String, String> environment = Map.of("https_proxy", "proxy.test:3128", "NO_PROXY", exceptions);
        Proxies proxies = new Proxies(Url.ofSpec("https://" + host), environment::get);

        assertThat(proxies.determineProxy(new HttpHost("https", host), null))
                .isEqualTo(proxied ? new HttpHost("proxy.test", 3128) : null);
        assertThat(proxies.determineProxy(new HttpHost("http", host), null)).isNull();
    }

    @Test
    void allProxyStandsInUnlessItIsNoHttpProxy() throws LarderException {
        Url origin = Url.ofSpec("https://example.test");
        HttpHost host = new HttpHost("https", "example.test");

        assertThat(new Proxies(origin, Map.of("ALL_PROXY", "proxy.test:1")::get).determineProxy(host, null))
                .isEqualTo(new HttpHost("proxy.test", 1));
        assertThat(new Proxies(origin, Map.of("all_proxy", "socks5://proxy.test:1")::get).determineProxy(host, null))
                .isNull();
    }
}
