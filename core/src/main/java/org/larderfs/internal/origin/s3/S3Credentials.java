package org.larderfs.internal.origin.s3;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.io.InterruptedIOException;
import java.net.SocketException;
import java.net.UnknownHostException;
import java.nio.file.NoSuchFileException;
import java.util.Optional;
import java.util.stream.Stream;
import org.apache.hc.core5.http.NoHttpResponseException;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.Account;
import org.larderfs.internal.origin.OriginSettings;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.util.Failures;
import org.larderfs.internal.util.Names;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import software.amazon.awssdk.auth.credentials.AwsCredentials;
import software.amazon.awssdk.awscore.exception.AwsServiceException;

/**
 * The login in use. The SDK renews credentials whose expiry it knows; those that another program writes into the AWS
 * files are looked up again here, when the store refuses the old ones.
 */
final class S3Credentials implements AutoCloseable {
    /** A lookup may run a program or call a token service, so a burst of refusals shares one. */
    private static final long LOOKUP_GAP_NANOS = 1_000_000_000;

    private final OriginSettings settings;
    private final String fruitlessFile;
    private final Clock clock;
    private volatile AwsLogin login;
    private volatile @Nullable LarderException failure;
    private volatile boolean everFound;

    /** The credentials that the store last accepted or, before that, the first that were found. */
    private volatile @Nullable AwsCredentials trusted;

    @GuardedBy("this")
    private LoginServices services;

    @GuardedBy("this")
    private long nextLookupNanos;

    S3Credentials(OriginSettings settings, AwsConventions conventions) throws LarderException {
        fruitlessFile = conventions.fruitlessFile();
        this.settings = settings;
        clock = settings.clock();
        services = new LoginServices(conventions);
        login = find(conventions, services);
        nextLookupNanos = clock.nanos();
    }

    AwsCredentials current() throws LarderException {
        LarderException recent = failure;
        if (recent != null && !lookUpAgain() && failure != null) {
            throw new LarderException(recent.reason(), Failures.describe(recent));
        }
        AwsLogin source = login;
        try {
            AwsCredentials found = source.provider().resolveCredentials();
            if (!everFound) {
                trusted = found;
                everFound = true;
            }
            return found;
        } catch (RuntimeException e) {
            throw failed(explain(source, e));
        }
    }

    Account account() {
        return login.account();
    }

    boolean comeFromInstance() {
        return login.fromInstance();
    }

    void accepted(AwsCredentials used) {
        trusted = used;
    }

    /**
     * Whether a request that was refused these credentials is worth repeating. It is not if they had never worked
     * themselves: a login that makes new keys each time would turn a refusal into an endless outage.
     */
    boolean replaced(AwsCredentials refused) throws LarderException {
        if (settings.s3().anonymous()) {
            return false;
        }
        if (current().equals(refused)) {
            lookUpAgain();
        }
        return refused.equals(trusted) && !current().equals(refused);
    }

    @Override
    public synchronized void close() {
        services.close();
    }

    /** Reads the AWS files anew and returns true, unless that has just been done. */
    private synchronized boolean lookUpAgain() throws LarderException {
        if (clock.nanos() - nextLookupNanos < 0) {
            return false;
        }
        nextLookupNanos = clock.nanos() + LOOKUP_GAP_NANOS;
        AwsConventions conventions = new AwsConventions(settings);
        LoginServices fresh = new LoginServices(conventions);
        login = find(conventions, fresh);
        failure = null;
        services.close();
        services = fresh;
        return true;
    }

    private synchronized LarderException failed(LarderException explained) {
        nextLookupNanos = clock.nanos() + LOOKUP_GAP_NANOS;
        failure = explained;
        return explained;
    }

    private static AwsLogin find(AwsConventions conventions, LoginServices services) throws LarderException {
        try {
            return AwsLogin.find(conventions, services);
        } catch (LarderException e) {
            services.close();
            throw e;
        } catch (RuntimeException e) {
            services.close();
            throw AwsConventions.bad("the AWS settings cannot be used: " + reasonOf(e));
        }
    }

    /** A login that has worked, or whose service is out of reach, is an outage: the cache serves, and uploads wait. */
    private LarderException explain(AwsLogin source, RuntimeException cause) {
        if (source.fromInstance() && !everFound) {
            return new LarderException(
                    Reason.DENIED,
                    "no AWS credentials were found" + fruitlessFile
                            + "; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or use"
                            + " --s3-profile or --s3-anonymous (an instance's role: " + reasonOf(cause) + ")");
        }
        boolean outage = everFound
                || Stream.of(
                                SocketException.class,
                                UnknownHostException.class,
                                InterruptedIOException.class,
                                NoHttpResponseException.class)
                        .anyMatch(type -> S3Failures.cause(cause, type).isPresent())
                || S3Failures.cause(cause, AwsServiceException.class)
                        .filter(refusal -> refusal.statusCode() >= 500 || refusal.isThrottlingException())
                        .isPresent();
        return new LarderException(
                outage ? Reason.UNREACHABLE : Reason.DENIED,
                "cannot get credentials from " + source.account().label() + ": " + reasonOf(cause));
    }

    /** The deepest message that is safe. A JSON parser quotes its input, which here is a secret. */
    private static String reasonOf(RuntimeException failure) {
        Optional<AwsServiceException> refusal = S3Failures.cause(failure, AwsServiceException.class);
        if (refusal.isPresent() && refusal.get().awsErrorDetails() != null) {
            return refusal.get().awsErrorDetails().errorCode() + ": "
                    + S3Failures.brief(refusal.get().awsErrorDetails().errorMessage());
        }
        String reason = null;
        for (Throwable link : S3Failures.chain(failure)) {
            if (link.getClass().getSimpleName().startsWith("Json")) {
                return "its answer, or its cached token, is not valid JSON";
            }
            if (link instanceof NoSuchFileException missing) {
                return Names.printable(String.valueOf(missing.getFile())) + " does not exist";
            }
            reason = link.getMessage() == null ? reason : link.getMessage();
        }
        return S3Failures.brief(reason);
    }
}
