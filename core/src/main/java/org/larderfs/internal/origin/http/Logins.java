package org.larderfs.internal.origin.http;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Base64;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import java.util.function.Function;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.Account;
import org.larderfs.internal.origin.OriginSettings;
import org.larderfs.internal.origin.Tokens;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.util.Names;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/** Decides which server gets which login. A redirect's target gets one only if the netrc file names it. */
final class Logins {
    private static final Pattern TOKEN = Pattern.compile("[!-~]+");
    private static final String NETRC = "netrc file";
    private static final String TOKEN_FILE = "token file";
    private static final long TOKEN_AGE_NANOS_MAX = TimeUnit.SECONDS.toNanos(1);

    private final Url origin;
    private final @Nullable Path netrcFile;
    private final Netrc netrc;
    private final @Nullable Path tokenFile;
    private final Clock clock;

    @GuardedBy("this")
    private @Nullable String originLogin;

    @GuardedBy("this")
    private long tokenReadNanos;

    @GuardedBy("this")
    private Account account = Account.NONE;

    /** The login from which {@link #account} was worked out. */
    @GuardedBy("this")
    private String accountLogin = "";

    /** The order: a token file that was named, the host's netrc entry, the environment's token, netrc's default. */
    Logins(Url origin, String user, OriginSettings settings) throws LarderException {
        this.origin = origin;
        clock = settings.clock();
        tokenReadNanos = clock.nanos();
        Function<String, @Nullable String> environment = settings.environment();
        Path namedNetrc = settings.login().netrcFile();
        netrcFile = netrcFile(namedNetrc, environment);
        netrc = new Netrc(netrcFile == null ? "" : LoginFiles.readSecret(netrcFile, NETRC));
        if (namedNetrc != null && !netrc.hasLogins() && !LoginFiles.meansNone(namedNetrc)) {
            throw LoginFiles.bad(
                    namedNetrc,
                    NETRC,
                    "holds no login; it needs a line like: machine " + origin.host() + " login NAME password SECRET");
        }
        String login = netrc.authorization(origin.host() + ":" + origin.port(), user);
        login = login == null ? netrc.authorization(origin.host(), user) : login;
        Path file = settings.login().tokenFile();
        String token = Objects.requireNonNullElse(environment.apply("BEARER_TOKEN"), "")
                .strip();
        if (file == null && login == null && !token.isEmpty()) {
            if (!TOKEN.matcher(token).matches()) {
                throw new LarderException(Reason.BAD_SETTINGS, "$BEARER_TOKEN must hold one token, on one line");
            }
            login = "Bearer " + token;
        } else if (file == null && login == null) {
            file = path(environment, "BEARER_TOKEN_FILE");
            file = file == null ? existing(path(environment, "CREDENTIALS_DIRECTORY"), "token") : file;
            login = netrc.authorization("", user);
        }
        tokenFile = file;
        originLogin = file == null ? login : readToken(file);
        if (originLogin == null && !user.isEmpty()) {
            throw new LarderException(
                    Reason.BAD_SETTINGS,
                    "no password for the user in the origin's URL: add machine " + origin.host() + " to "
                            + netrcName());
        }
    }

    /** Whose login the origin gets; {@link Account#NONE} if it gets none. */
    synchronized Account account() {
        String login = originLogin();
        if (login != null && !login.equals(accountLogin)) {
            String secret = login.substring(login.indexOf(' ') + 1);
            account = login.startsWith("Basic")
                    ? Account.ofUser(
                            Names.fromBytes(Base64.getDecoder().decode(secret)).split(":", 2)[0])
                    : Tokens.account(secret, "the token in " + (tokenFile == null ? "the environment" : tokenFile));
            accountLogin = login;
        }
        return account;
    }

    /** The Authorization header for a request, if any. */
    @Nullable
    String authorization(Url target) {
        boolean sameHost = target.host().equals(origin.host());
        boolean upgraded = sameHost && target.secure() && target.hasDefaultPort() && origin.hasDefaultPort();
        if (target.sameServer(origin) || upgraded) {
            return originLogin();
        }
        if (origin.secure() && !target.secure()) {
            return null;
        }
        String login = netrc.authorization(target.host() + ":" + target.port(), "");
        return login != null || sameHost ? login : netrc.authorization(target.host(), "");
    }

    /** What to do when this server answers 401. It names the place that the login came from, or should have. */
    String advice(Url target) {
        String sent = authorization(target);
        if (sent == null && origin.secure() && !target.secure()) {
            return "none is sent after a redirect from HTTPS to HTTP";
        }
        if (sent == null) {
            boolean otherPort = target.host().equals(origin.host()) && !target.sameServer(origin);
            return "add machine " + target.host() + (otherPort ? ":" + target.port() : "") + " to " + netrcName()
                    + (target.sameServer(origin) ? ", or give a token file" : "");
        }
        if (sent.startsWith("Basic")) {
            return "check its entry in " + netrcName();
        }
        return "check " + (tokenFile == null ? "the token in the environment" : LoginFiles.name(tokenFile, TOKEN_FILE));
    }

    private String netrcName() {
        return netrcFile == null ? "~/.netrc" : LoginFiles.name(netrcFile, NETRC);
    }

    /** Reads the token file now, and tells whether that gave a new token. */
    synchronized boolean renew() {
        // A pipe can be read only once.
        if (tokenFile == null || !Files.isRegularFile(tokenFile)) {
            return false;
        }
        tokenReadNanos = clock.nanos();
        String before = originLogin;
        try {
            originLogin = readToken(tokenFile);
        } catch (LarderException e) {
            // It is being rewritten, perhaps. The last token may still be good.
            return false;
        }
        return !originLogin.equals(before);
    }

    private synchronized @Nullable String originLogin() {
        if (clock.nanos() - tokenReadNanos > TOKEN_AGE_NANOS_MAX) {
            renew();
        }
        return originLogin;
    }

    private static String readToken(Path file) throws LarderException {
        String token = LoginFiles.readSecret(file, TOKEN_FILE).strip();
        if (token.isEmpty()) {
            throw LoginFiles.bad(file, TOKEN_FILE, "is empty; it must hold one token");
        }
        if (!TOKEN.matcher(token).matches()) {
            throw LoginFiles.bad(file, TOKEN_FILE, "must hold one token, on one line");
        }
        return "Bearer " + token;
    }

    private static @Nullable Path netrcFile(@Nullable Path named, Function<String, @Nullable String> environment) {
        Path file = named == null ? path(environment, "NETRC") : named;
        file = file == null ? existing(path(environment, "CREDENTIALS_DIRECTORY"), "netrc") : file;
        Path home = path(environment, "HOME");
        return file == null ? existing(home == null ? Path.of(System.getProperty("user.home")) : home, ".netrc") : file;
    }

    private static @Nullable Path path(Function<String, @Nullable String> environment, String variable) {
        String value = environment.apply(variable);
        return value == null || value.isEmpty() ? null : Path.of(value);
    }

    private static @Nullable Path existing(@Nullable Path directory, String name) {
        return directory != null && Files.exists(directory.resolve(name)) ? directory.resolve(name) : null;
    }
}
