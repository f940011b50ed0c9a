package org.larderfs.internal.origin.http;

import java.io.IOException;
import java.net.Socket;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.PrivateKey;
import java.security.cert.Certificate;
import java.util.ArrayList;
import java.util.List;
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
import org.larderfs.internal.origin.OriginSettings;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/** Checks the certificate files at once, but sets TLS up only for the first connection that needs it. */
public final class Tls implements TlsSocketStrategy {
    private static final char[] NO_PASSWORD = {};

    private final List<Certificate> authorities;
    private final List<Certificate> chain;
    private final @Nullable PrivateKey key;
    private @Nullable TlsSocketStrategy strategy;

    public Tls(OriginSettings.Login login) throws LarderException {
        Path caFile = login.caFile();
        Path certFile = login.clientCertFile();
        Path keyFile = login.clientKeyFile();
        if (certFile == null && keyFile != null) {
            throw new LarderException(Reason.BAD_SETTINGS, "a client key needs its client certificate");
        }
        authorities = caFile == null ? List.of() : Pem.certificates(caFile, "CA file");
        chain = certFile == null ? List.of() : Pem.certificates(certFile, "client certificate file");
        key = certFile == null
                ? null
                : Pem.privateKey(
                        keyFile == null ? certFile : keyFile, chain.get(0).getPublicKey());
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
                context.init(
                        key == null ? null : keyManagers(key), authorities.isEmpty() ? null : trustManagers(), null);
                strategy = new DefaultClientTlsStrategy(context, HostnameVerificationPolicy.BUILTIN, null);
            } catch (GeneralSecurityException | IOException e) {
                throw new LarderException(Reason.BAD_SETTINGS, "cannot set up TLS: " + e.getMessage(), e);
            }
        }
        return strategy;
    }

    private KeyManager[] keyManagers(PrivateKey privateKey) throws GeneralSecurityException, IOException {
        KeyStore store = emptyStore();
        store.setKeyEntry("client", privateKey, NO_PASSWORD, chain.toArray(new Certificate[0]));
        KeyManagerFactory factory = KeyManagerFactory.getInstance(KeyManagerFactory.getDefaultAlgorithm());
        factory.init(store, NO_PASSWORD);
        return factory.getKeyManagers();
    }

    private TrustManager[] trustManagers() throws GeneralSecurityException, IOException {
        TrustManagerFactory factory = TrustManagerFactory.getInstance(TrustManagerFactory.getDefaultAlgorithm());
        factory.init((KeyStore) null);
        List<Certificate> trusted = new ArrayList<>(authorities);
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
