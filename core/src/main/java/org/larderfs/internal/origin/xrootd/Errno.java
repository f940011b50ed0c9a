package org.larderfs.internal.origin.xrootd;

import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/** A failure of the client library. It stands for the server's error or for one of the library's own. */
final class Errno extends Exception {
    static final int EPERM = 1;
    static final int ENOENT = 2;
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
    static final int ECONNABORTED = 103;
    static final int ETIMEDOUT = 110;
    static final int ECONNREFUSED = 111;
    static final int EHOSTUNREACH = 113;

    /** The library's word for a request that has timed out. It says nothing about the file. */
    static final int ESTALE = 116;

    private static final long serialVersionUID = 1;

    final int number;

    Errno(int number) {
        super("errno " + number, null, false, false);
        this.number = number;
    }

    boolean isTimeout() {
        return number == ETIMEDOUT || number == ESTALE;
    }

    /** {@code subject} names the file and {@code server} its host, both printable. */
    LarderException explain(String subject, String server) {
        Problem problem =
                switch (number) {
                    case ENOENT -> new Problem(Reason.NOT_FOUND, "no such file or directory");
                    case ENOTDIR -> new Problem(Reason.NOT_A_DIRECTORY, "not a directory");
                    case EISDIR -> new Problem(Reason.IS_A_DIRECTORY, "is a directory");
                    case ENAMETOOLONG -> new Problem(Reason.NAME_TOO_LONG, "the path is too long for " + server);
                    case EACCES, EPERM ->
                        new Problem(Reason.DENIED, server + " denied access; check the login and the exported paths");
                    case EBADE, ECONNABORTED ->
                        new Problem(
                                Reason.DENIED,
                                server + " refused the login; check the token, proxy certificate or Kerberos ticket");
                    case EPROTOTYPE -> new Problem(Reason.DENIED, server + " requires TLS; use roots://");
                    case ENOTSUP, EBADRQC -> new Problem(Reason.UNSUPPORTED, server + " does not support the request");
                    case EINVAL, ENOTBLK -> new Problem(Reason.INVALID, server + " does not take this as a file");
                    case ENODEV -> new Problem(Reason.BAD_REPLY, "the file system of " + server + " gave an error");
                    case ELOOP -> new Problem(Reason.BAD_REPLY, "too many redirects");
                    case EPROTO, EBADMSG -> new Problem(Reason.BAD_REPLY, server + " did not answer as XRootD does");
                    case ETIMEDOUT, ESTALE -> new Problem(Reason.UNREACHABLE, server + " did not answer in time");
                    case ECONNREFUSED ->
                        new Problem(
                                Reason.UNREACHABLE,
                                "cannot connect to " + server
                                        + "; check the host, the port and, with TLS, the certificate");
                    case EHOSTUNREACH ->
                        new Problem(Reason.UNREACHABLE, "unknown host " + server + ", or it has no data server up");
                    default ->
                        new Problem(
                                Reason.UNREACHABLE,
                                "the request to " + server + " failed (errno " + number
                                        + "); XRD_LOGLEVEL=Error shows why");
                };
        return new LarderException(problem.reason, subject + ": " + problem.text, this);
    }

    private record Problem(Reason reason, String text) {}
}
