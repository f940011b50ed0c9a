package org.larderfs.internal.origin.xrootd;

import java.util.regex.Pattern;
import org.larderfs.internal.util.Names;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/** A failure of the client library. It stands for the server's error or for one of the library's own. */
final class Errno extends Exception {
    static final int EPERM = 1;
    static final int ENOENT = 2;
    static final int EAGAIN = 11;
    static final int ENOMEM = 12;
    static final int EACCES = 13;
    static final int ENOTBLK = 15;
    static final int ENODEV = 19;
    static final int ENOTDIR = 20;
    static final int EISDIR = 21;
    static final int EINVAL = 22;
    static final int ENAMETOOLONG = 36;
    static final int ELOOP = 40;
    static final int EBADE = 52;
    static final int EBADRQC = 56;
    static final int EPROTO = 71;
    static final int EBADMSG = 74;
    static final int EPROTOTYPE = 91;
    static final int ENOTSUP = 95;
    /** The library's word for any failure of TLS. */
    static final int ENETRESET = 102;

    static final int ECONNABORTED = 103;
    static final int ETIMEDOUT = 110;
    static final int ECONNREFUSED = 111;
    static final int EHOSTUNREACH = 113;

    /** The library's word for a request that has timed out. It says nothing about the file. */
    static final int ESTALE = 116;

    private static final Pattern UNTRUSTED = Pattern.compile("(?i)certificate|verif|validate|error_ssl");
    private static final long serialVersionUID = 1;

    final int number;
    private final String detail;

    Errno(int number) {
        this(number, "");
    }

    /** @param detail the library's own words, where it has any */
    Errno(int number, String detail) {
        super("errno " + number, null, false, false);
        this.number = number;
        this.detail = detail;
    }

    /** In place of its own number for a failure of TLS, the library may pass on whatever errno last was. */
    boolean mayBeTls() {
        return number == ENETRESET || number == EAGAIN || number == 0;
    }

    boolean isTimeout() {
        return number == ETIMEDOUT || number == ESTALE;
    }

    /** {@code subject} names the file and {@code server} its host, both printable. */
    LarderException explain(String subject, String server) {
        Meaning meaning =
                switch (number) {
                    case ENOENT -> new Meaning(Reason.NOT_FOUND, "no such file or directory");
                    case ENOTDIR -> new Meaning(Reason.NOT_A_DIRECTORY, "not a directory");
                    case EISDIR -> new Meaning(Reason.IS_A_DIRECTORY, "is a directory");
                    case ENAMETOOLONG -> new Meaning(Reason.NAME_TOO_LONG, "the path is too long for " + server);
                    case EACCES, EPERM ->
                        new Meaning(Reason.DENIED, server + " denied access; check the login and the exported paths");
                    case EBADE, ECONNABORTED ->
                        new Meaning(
                                Reason.DENIED,
                                server + " refused the login; check the token, proxy certificate or Kerberos ticket");
                    case ENETRESET -> ofTls(server);
                    case EPROTOTYPE -> new Meaning(Reason.DENIED, server + " requires TLS; use roots://");
                    case ENOTSUP, EBADRQC -> new Meaning(Reason.UNSUPPORTED, server + " does not support the request");
                    case EINVAL, ENOTBLK -> new Meaning(Reason.INVALID, server + " does not take this as a file");
                    case ENODEV -> new Meaning(Reason.BAD_REPLY, "the file system of " + server + " gave an error");
                    case ELOOP -> new Meaning(Reason.BAD_REPLY, "too many redirects");
                    case EPROTO, EBADMSG -> new Meaning(Reason.BAD_REPLY, server + " did not answer as XRootD does");
                    case ETIMEDOUT, ESTALE -> new Meaning(Reason.UNREACHABLE, server + " did not answer in time");
                    case ECONNREFUSED ->
                        new Meaning(
                                Reason.UNREACHABLE,
                                "cannot connect to " + server
                                        + "; check the host, the port and, with TLS, the certificate");
                    case EHOSTUNREACH ->
                        new Meaning(Reason.UNREACHABLE, "unknown host " + server + ", or it has no data server up");
                    default ->
                        new Meaning(
                                Reason.UNREACHABLE,
                                "the request to " + server + " failed (" + CLibrary.INSTANCE.strerror(number)
                                        + "); XRD_LOGLEVEL=Error shows why");
                };
        return new LarderException(meaning.reason, subject + ": " + meaning.text, this);
    }

    private Meaning ofTls(String server) {
        String cause = detail.isBlank() ? "" : " (" + Names.printable(detail.strip()) + ")";
        return new Meaning(
                UNTRUSTED.matcher(detail).find() ? Reason.DENIED : Reason.UNREACHABLE,
                "the TLS handshake with " + server + " failed" + cause
                        + "; check that its certificate bears this host name, and name its authority with --ca-file");
    }

    private record Meaning(Reason reason, String text) {}
}
