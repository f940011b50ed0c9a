package org.larderfs.internal.origin.s3;

import java.io.IOException;
import java.io.UncheckedIOException;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.OriginSettings;
import org.larderfs.internal.util.Names;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import software.amazon.awssdk.auth.credentials.AwsCredentials;
import software.amazon.awssdk.auth.credentials.AwsCredentialsProvider;
import software.amazon.awssdk.utils.IoUtils;

/**
 * The login in use. The SDK renews credentials whose expiry it knows; those that another program writes into the AWS
 * files are looked up again here, when the store refuses the old ones.
 */
final class S3Credentials implements AwsCredentialsProvider, AutoCloseable {
    /** A lookup may run a program or call a token service, so a burst of refusals shares one. */
    private static final long LOOKUP_GAP_NANOS = 1_000_000_000;

    private final OriginSettings settings;
    private final String missing;
    private volatile AwsCredentialsProvider source;
    private volatile boolean everFound;

    @Nullable
    private Long lookedUpNanos;

    S3Credentials(OriginSettings settings, AwsConventions conventions) {
        this.settings = settings;
        source = conventions.credentials();
        missing = conventions
                .namedProfile()
                .map(name -> "the AWS profile '" + Names.printable(name)
                        + "' gives no credentials; check it, or log in again if it uses single sign-on")
                .orElse("no AWS credentials were found; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY,"
                        + " or use --s3-profile or --s3-anonymous");
    }

    @Override
    public AwsCredentials resolveCredentials() {
        try {
            return current();
        } catch (LarderException e) {
            throw new UncheckedIOException(e);
        }
    }

    AwsCredentials current() throws LarderException {
        try {
            return resolve();
        } catch (RuntimeException first) {
            lookUpAgain();
            try {
                return resolve();
            } catch (RuntimeException e) {
                // The SDK's message is left out: it may quote what a credential program printed.
                if (everFound || S3Failures.cause(e, IOException.class).isPresent()) {
                    throw new LarderException(
                            Reason.UNREACHABLE, "cannot renew the AWS credentials; check the login and the network");
                }
                throw new LarderException(Reason.DENIED, missing);
            }
        }
    }

    /** Whether there are other credentials by now than those that the store refused. */
    boolean replaced(AwsCredentials refused) throws LarderException {
        if (settings.s3().anonymous()) {
            return false;
        }
        if (current().equals(refused)) {
            lookUpAgain();
        }
        return !current().equals(refused);
    }

    @Override
    public void close() {
        IoUtils.closeIfCloseableV2(source, null);
    }

    private AwsCredentials resolve() {
        AwsCredentials found = source.resolveCredentials();
        everFound = true;
        return found;
    }

    private synchronized void lookUpAgain() throws LarderException {
        if (lookedUpNanos == null || System.nanoTime() - lookedUpNanos >= LOOKUP_GAP_NANOS) {
            lookedUpNanos = System.nanoTime();
            AwsCredentialsProvider old = source;
            source = new AwsConventions(settings).credentials();
            IoUtils.closeIfCloseableV2(old, null);
        }
    }
}
