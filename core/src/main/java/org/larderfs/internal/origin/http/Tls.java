package org.larderfs.internal.origin.http;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.io.IOException;
import java.net.Socket;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.PrivateKey;
import java.security.cert.Certificate;
import java.security.cert.X509Certificate;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.function.Function;
import java.util.regex.Pattern;
import javax.net.ssl.KeyManager;
import javax.net.ssl.KeyManagerFactory;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLSocket;
import javax.net.ssl.TrustManager;
import javax.net.ssl.TrustManagerFactory;
import javax.net.ssl.X509TrustManager;
import org.apache.hc.client5.http.ssl.DefaultClientTlsStrategy;
import org.apache.hc.client5.http.ssl.HostnameVerificationPolicy;
import org.apache.hc.client5.http.ssl.TlsSocketStrategy;
import org.apache.hc.core5.http.protocol.HttpContext;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.Account;
import org.larderfs.internal.origin.OriginSettings;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * The rules for certificates, which hold for every HTTPS connection that Larder makes. It trusts Java's authorities,
 * those of the CA file, and those that OpenSSL's and curl's variables name. Files that were named in an option are
 * checked at once, but TLS is set up only for the first connection that needs it.
 */
public final class Tls implements TlsSocketStrategy {
    private static final char[] NO_PASSWORD = {};

    private static final List<String> VARIABLES =
            List.of("SSL_CERT_FILE", "SSL_CERT_DIR", "CURL_CA_BUNDLE", "X509_CERT_DIR");
    /** A grid's directory holds policies and revocation lists beside its certificates. */
    private static final Pattern CERTIFICATE_NAME = Pattern.compile(".*\\.(pem|crt|cer|\\d+)");

    private static final Logger LOG = LoggerFactory.getLogger(Tls.class);

    private final Function<String, @Nullable String> environment;
    private final List<Certificate> authorities;
    private final List<Certificate> chain;
    private final @Nullable PrivateKey key;

    @GuardedBy("this")
    private @Nullable TlsSocketStrategy strategy;

    public Tls(OriginSettings.Login login, Function<String, @Nullable String> environment) throws LarderException {
        this.environment = environment;
        Path caFile = login.caFile();
        Path certFile = login.clientCertFile();
        Path keyFile = login.clientKeyFile();
        if (certFile == null && keyFile != null) {
            throw new LarderException(Reason.BAD_SETTINGS, "a client key needs its client certificate");
        }
        authorities = caFile == null ? List.of() : authoritiesAt(caFile);
        chain = certFile == null ? List.of() : Pem.certificates(certFile, "client certificate file");
        key = certFile == null
                ? null
                : Pem.privateKey(
                        keyFile == null ? certFile : keyFile, chain.get(0).getPublicKey());
    }

    /** The owner of the client certificate, also through a grid's short-lived proxy certificates. */
    Account account() {
        if (chain.isEmpty() || !(chain.get(0) instanceof X509Certificate own)) {
            return Account.NONE;
        }
        String subject =
                own.getSubjectX500Principal().getName().replaceFirst("^(CN=(\\d+|(limited )?proxy),)+(?=CN=)", "");
        return Account.named("the certificate of '" + subject + "'", "certificate " + subject);
    }

    @Override
    public SSLSocket upgrade(Socket socket, String target, int port, Object attachment, HttpContext context)
            throws IOException {
        return strategy().upgrade(socket, target, port, attachment, context);
    }

    private synchronized TlsSocketStrategy strategy() throws LarderException {
        if (strategy == null) {
            try {
                SSLContext context = SSLContext.getInstance("TLS");
                Set<Certificate> trusted = new HashSet<>(authorities);
                VARIABLES.forEach(variable -> addNamedBy(variable, trusted));
                context.init(
                        key == null ? null : keyManagers(key), trusted.isEmpty() ? null : trustManagers(trusted), null);
                strategy = new DefaultClientTlsStrategy(context, HostnameVerificationPolicy.BUILTIN, null);
            } catch (GeneralSecurityException | IOException e) {
                throw new LarderException(Reason.BAD_SETTINGS, "cannot set up TLS: " + e.getMessage(), e);
            }
        }
        return strategy;
    }

    /** A variable may have been set for another program, so one that leads nowhere only adds no trust. */
    private void addNamedBy(String variable, Set<Certificate> trusted) {
        for (String place :
                Objects.requireNonNullElse(environment.apply(variable), "").split(":")) {
            try {
                if (!place.isEmpty()) {
                    trusted.addAll(authoritiesAt(Path.of(place)));
                }
            } catch (LarderException e) {
                LOG.warn("Ignoring ${}: {}", variable, e.getMessage());
            }
        }
    }

    /** The certificates of a file, or of a directory's files. */
    public static List<Certificate> authoritiesAt(Path place) throws LarderException {
        if (!Files.isDirectory(place)) {
            return Pem.certificates(place, "CA file");
        }
        List<Certificate> found = new ArrayList<>();
        try (DirectoryStream<Path> files = Files.newDirectoryStream(
                place,
                file -> Files.isRegularFile(file)
                        && CERTIFICATE_NAME.matcher(file.toString()).matches())) {
            for (Path file : files) {
                try {
                    found.addAll(Pem.certificates(file, "CA file"));
                } catch (LarderException e) {
                    LOG.debug("Skipping a file: {}", e.getMessage());
                }
            }
        } catch (IOException e) {
            throw LoginFiles.bad(place, "CA directory", "cannot be read");
        }
        if (found.isEmpty()) {
            throw LoginFiles.bad(place, "CA directory", "holds no certificate");
        }
        return found;
    }

    private KeyManager[] keyManagers(PrivateKey privateKey) throws GeneralSecurityException, IOException {
        KeyStore store = emptyStore();
        store.setKeyEntry("client", privateKey, NO_PASSWORD, chain.toArray(new Certificate[0]));
        KeyManagerFactory factory = KeyManagerFactory.getInstance(KeyManagerFactory.getDefaultAlgorithm());
        factory.init(store, NO_PASSWORD);
        return factory.getKeyManagers();
    }

    private TrustManager[] trustManagers(Set<Certificate> added) throws GeneralSecurityException, IOException {
        TrustManagerFactory factory = TrustManagerFactory.getInstance(TrustManagerFactory.getDefaultAlgorithm());
        factory.init((KeyStore) null);
        List<Certificate> trusted = new ArrayList<>(added);
        trusted.addAll(List.of(((X509TrustManager) factory.getTrustManagers()[0]).getAcceptedIssuers()));
        KeyStore store = emptyStore();
        for (int i = 0; i < trusted.size(); i++) {
            store.setCertificateEntry("authority-" + i, trusted.get(i));
        }
        factory.init(store);
        return factory.getTrustManagers();
    }

    /** Only ever in memory, so it needs none of PKCS #12's slow key derivation. */
    private static KeyStore emptyStore() throws GeneralSecurityException, IOException {
        KeyStore store = KeyStore.getInstance("JKS");
        store.load(null, null);
        return store;
    }
}
