package org.larderfs.internal.origin.http;

import java.math.BigInteger;
import java.net.InetAddress;
import java.net.UnknownHostException;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.function.Function;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.apache.hc.client5.http.auth.AuthScope;
import org.apache.hc.client5.http.auth.Credentials;
import org.apache.hc.client5.http.auth.CredentialsProvider;
import org.apache.hc.client5.http.auth.UsernamePasswordCredentials;
import org.apache.hc.client5.http.impl.routing.DefaultRoutePlanner;
import org.apache.hc.core5.http.HttpHost;
import org.apache.hc.core5.http.protocol.HttpContext;
import org.apache.hc.core5.net.InetAddressUtils;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.util.Names;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/**
 * The rules for proxies, which hold for every HTTP connection that Larder makes. They follow {@code http_proxy}, {@code
 * https_proxy}, {@code all_proxy} and {@code no_proxy}. Loopback and link-local addresses, where clouds keep their login
 * services, are always reached directly: a proxy would reach its own machine's.
 */
public final class Proxies extends DefaultRoutePlanner implements CredentialsProvider {
    private static final Pattern LOCAL =
            Pattern.compile("localhost|127(\\.\\d+){3}|::1|169\\.254(\\.\\d+){2}|(fe80|fd00:ec2):.*");
    private static final Pattern NETWORK = Pattern.compile("(.+)/(\\d{1,3})");

    private final Map<String, HttpHost> byScheme = new HashMap<>();
    private final Map<AuthScope, Credentials> logins = new HashMap<>();
    private final List<String> exceptions;

    public Proxies(Url origin, Function<String, @Nullable String> environment) throws LarderException {
        super(null);
        exceptions = List.of(
                variable(environment, "no_proxy").toLowerCase(Locale.ROOT).split("[,\\s]+"));
        for (String scheme : List.of("http", "https")) {
            String value = variable(environment, scheme + "_proxy");
            String general = variable(environment, "all_proxy");
            // That variable often names a SOCKS proxy, for other programs.
            if (value.isEmpty() && !general.isEmpty()) {
                add(scheme, general.contains("://") ? general : "http://" + general);
            }
            if (!value.isEmpty()
                    && !add(scheme, value.contains("://") ? value : "http://" + value)
                    && scheme.equals(origin.scheme())
                    && !isDirect(origin.host(), origin.port())) {
                throw new LarderException(Reason.BAD_SETTINGS, "$" + scheme + "_proxy must be like http://host:port");
            }
        }
    }

    @Override
    protected @Nullable HttpHost determineProxy(HttpHost target, HttpContext context) {
        HttpHost proxy = byScheme.get(target.getSchemeName());
        int port =
                target.getPort() > 0 ? target.getPort() : target.getSchemeName().equals("https") ? 443 : 80;
        return proxy == null || isDirect(target.getHostName(), port) ? null : proxy;
    }

    @Override
    public @Nullable Credentials getCredentials(AuthScope scope, HttpContext context) {
        return logins.get(new AuthScope(scope.getHost(), scope.getPort()));
    }

    private boolean add(String scheme, String value) {
        Url url = new Url(false, "", 80, "/", "").resolve(value);
        if (url == null) {
            return false;
        }
        byScheme.put(scheme, new HttpHost(url.scheme(), url.host(), url.port()));
        String[] login = Url.user(value).split(":", 2);
        if (login.length == 2) {
            logins.put(
                    new AuthScope(url.host(), url.port()),
                    new UsernamePasswordCredentials(
                            Names.percentDecode(login[0]),
                            Names.percentDecode(login[1]).toCharArray()));
        }
        return true;
    }

    private boolean isDirect(String host, int port) {
        if (LOCAL.matcher(host).matches()) {
            return true;
        }
        for (String exception : exceptions) {
            String domain = "." + exception.replaceFirst("^\\*?\\.", "");
            if (exception.equals("*")
                    || ("." + host).endsWith(domain)
                    || ("." + host + ":" + port).endsWith(domain)
                    || isInNetwork(host, exception)) {
                return true;
            }
        }
        return false;
    }

    private static boolean isInNetwork(String host, String network) {
        Matcher parts = NETWORK.matcher(network);
        if (!parts.matches() || !isAddress(host) || !isAddress(parts.group(1))) {
            return false;
        }
        try {
            byte[] address = InetAddress.getByName(host).getAddress();
            byte[] prefix = InetAddress.getByName(parts.group(1)).getAddress();
            int differing =
                    new BigInteger(1, address).xor(new BigInteger(1, prefix)).bitLength();
            return address.length == prefix.length
                    && differing <= 8 * address.length - Integer.parseInt(parts.group(2));
        } catch (UnknownHostException e) {
            return false;
        }
    }

    private static boolean isAddress(String host) {
        return InetAddressUtils.isIPv4(host) || InetAddressUtils.isIPv6(host);
    }

    private static String variable(Function<String, @Nullable String> environment, String name) {
        String value = environment.apply(name);
        value = value == null ? environment.apply(name.toUpperCase(Locale.ROOT)) : value;
        return value == null ? "" : value.strip();
    }
}
