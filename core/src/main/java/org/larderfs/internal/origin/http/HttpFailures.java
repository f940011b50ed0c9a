package org.larderfs.internal.origin.http;

import java.io.EOFException;
import java.net.ConnectException;
import java.net.SocketTimeoutException;
import java.net.UnknownHostException;
import java.security.cert.CertificateException;
import java.util.Arrays;
import java.util.Objects;
import javax.net.ssl.SSLException;
import javax.net.ssl.SSLHandshakeException;
import javax.net.ssl.SSLPeerUnverifiedException;
import org.apache.hc.client5.http.ClientProtocolException;
import org.apache.hc.core5.http.MessageConstraintException;
import org.larderfs.internal.util.Names;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/** Turns what went wrong into a reason and one line. No text of the server's goes into it unescaped. */
final class HttpFailures {
    private static final String PLAIN_PORT = "if this port is a plain one, write http:// or dav://";

    private HttpFailures() {}

    static LarderException ofStatus(String method, Url url, int status, boolean loggedIn, String loginAdvice) {
        String where = url + ": ";
        String code = " (HTTP " + status + ")";
        String login = (loggedIn ? "the server refused the login" : "the server wants a login")
                + code
                + (loginAdvice.isEmpty() ? "" : "; " + loginAdvice);
        return switch (status) {
            case 401 -> new LarderException(Reason.DENIED, where + login);
            case 403 -> new LarderException(Reason.DENIED, where + "the server forbids " + method + code);
            case 407 ->
                new LarderException(Reason.DENIED, where + "the proxy wants a login" + code + "; check its variable");
            case 404, 410 -> new LarderException(Reason.NOT_FOUND, where + "not found" + code);
            case 405, 501 -> new LarderException(Reason.UNSUPPORTED, where + "the server refuses " + method + code);
            case 412, 416 -> new LarderException(Reason.STALE, where + "changed at the origin" + code);
            case 413 -> new LarderException(Reason.NO_SPACE, where + "too large for the server" + code);
            case 507 -> new LarderException(Reason.NO_SPACE, where + "the server is out of space" + code);
            case 414 -> new LarderException(Reason.NAME_TOO_LONG, where + "the path is too long" + code);
            case 408, 423, 425, 429 -> new LarderException(Reason.UNREACHABLE, where + "the server is busy" + code);
            default ->
                status >= 500
                        ? new LarderException(Reason.UNREACHABLE, where + "the server failed" + code)
                        : new LarderException(Reason.BAD_REPLY, where + "unexpected answer to " + method + code);
        };
    }

    static LarderException ofTransfer(Url url, Exception failure) {
        if (failure instanceof LarderException known) {
            return known;
        }
        Throwable root = failure;
        boolean certificate = failure instanceof SSLPeerUnverifiedException;
        while (root.getCause() != null) {
            root = root.getCause();
            certificate |= root instanceof CertificateException;
        }
        String detail = Names.printable(Objects.requireNonNullElse(root.getMessage(), "the connection was lost"));
        Reason reason = Reason.UNREACHABLE;
        if (certificate) {
            reason = Reason.DENIED;
            detail = "the server's certificate is not trusted (" + detail + "); check the host name, or give a CA file";
        } else if (failure instanceof SSLException && detail.matches(".*alert.*(certificate|unknown_ca|handshake).*")) {
            reason = Reason.DENIED;
            detail = "the server refused the TLS handshake (" + detail + "); check the client certificate";
        } else if (failure instanceof SSLException && detail.contains("unrecognized SSL message")) {
            reason = Reason.BAD_REPLY;
            detail = "the server does not speak TLS on this port; write http:// or dav://, or name its TLS port";
        } else if (failure instanceof SSLHandshakeException && root instanceof EOFException) {
            detail = "the server hung up on the TLS handshake; " + PLAIN_PORT;
        } else if (root instanceof SocketTimeoutException && isInHandshake(root)) {
            detail = "the server did not answer the TLS handshake in time; " + PLAIN_PORT;
        } else if (failure instanceof ClientProtocolException || failure instanceof MessageConstraintException) {
            reason = Reason.BAD_REPLY;
            detail = "the server's reply is not valid HTTP";
        } else if (failure instanceof UnknownHostException) {
            detail = "unknown host " + detail;
        } else if (failure instanceof SocketTimeoutException) {
            detail = "the server did not answer in time";
        } else if (failure instanceof ConnectException) {
            detail = "cannot connect ("
                    + detail.substring(detail.lastIndexOf(": ") + 1).strip() + ")";
        }
        return new LarderException(reason, url + ": " + detail, failure);
    }

    /** The JDK throws the same exception for a silent handshake as for a silent reply. */
    private static boolean isInHandshake(Throwable timeout) {
        return Arrays.stream(timeout.getStackTrace())
                .anyMatch(frame -> frame.getMethodName().equals("startHandshake"));
    }
}
