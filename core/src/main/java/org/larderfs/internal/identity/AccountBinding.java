package org.larderfs.internal.identity;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.io.IOException;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.Account;
import org.larderfs.internal.origin.OriginTask;
import org.larderfs.internal.origin.RequestGuard;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.origin.Urgency;
import org.larderfs.internal.tracking.Batch;
import org.larderfs.internal.tracking.CacheDirectory;
import org.larderfs.internal.tracking.Decoder;
import org.larderfs.internal.tracking.Encoder;
import org.larderfs.internal.tracking.RunMark;
import org.larderfs.internal.tracking.Table;
import org.larderfs.internal.tracking.Tracking;
import org.larderfs.internal.util.Failures;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Remembers the account that a cache belongs to, and acts on a change of login as {@link LoginChange} judges it.
 *
 * <p>A mount has to start offline although its token has been renewed meanwhile, and tokens are renewed while it runs.
 * So the login is compared before every request, and one that has not been judged yet is judged then.
 */
final class AccountBinding {
    private static final Logger log = LoggerFactory.getLogger(AccountBinding.class);
    private static final byte[] KEY = Table.META.key("account");
    private static final byte[] EMPTYING_KEY = Table.META.key("emptying");
    private static final long START_PATIENCE_NANOS = TimeUnit.SECONDS.toNanos(2);

    private final Tracking tracking;
    private final RetryingOrigin remote;
    private volatile Account owner;

    /** The last login that was judged to be another account's. */
    @GuardedBy("this")
    private @Nullable Account foreign;

    AccountBinding(Tracking tracking, RetryingOrigin remote) {
        this.tracking = tracking;
        this.remote = remote;
        Decoder stored = tracking.get(KEY);
        owner = stored == null
                ? LoginChange.UNRECORDED
                : new Account(stored.getText(), stored.getText(), stored.getFlag());
    }

    void accept(Account account) {
        tracking.stage(new Batch()
                .put(
                        KEY,
                        new Encoder()
                                .putText(account.label())
                                .putText(account.fingerprint())
                                .putFlag(account.named())));
        owner = account;
    }

    void checkAtStart() throws IOException {
        Account now = remote.origin().account();
        LoginChange change = new LoginChange(owner, now);
        if (change.isNone() || (owner.equals(LoginChange.UNRECORDED) && (!hasUnsent() || now.equals(Account.NONE)))) {
            accept(now);
            return;
        }
        if (!change.isBetweenNames()) {
            try {
                if (askBriefly(() -> change.keepsAccount(remote.origin(), tracking))) {
                    accept(now);
                    return;
                }
            } catch (LarderException e) {
                if (change.isLikelyRenewal()) {
                    return;
                }
                throw new LarderException(
                        e.reason(),
                        belongsTo() + ", and " + now.label() + " cannot be checked: " + Failures.describe(e));
            }
        }
        if (hasUnsent()) {
            throw new LarderException(Reason.BAD_SETTINGS, refusal(now));
        }
        // A login that the origin refuses must not cost the cache.
        askBriefly(() -> remote.origin().stat(ObjectPath.ROOT));
        log.warn("{}; it starts empty for {}", belongsTo(), now.label());
        tracking.stage(new Batch().put(EMPTYING_KEY, new Encoder()));
        accept(now);
    }

    /** Forgets the last account's files if that has been decided, in this run or in one that was killed. */
    void finishEmptying() throws IOException {
        if (tracking.get(EMPTYING_KEY) == null) {
            return;
        }
        for (Table table : Table.values()) {
            // Local modes and times exist nowhere else, and apply only to the versions that they were set on.
            if (table != Table.META && table != Table.LOCAL_ATTRIBUTES && table != Table.LINKED_ATTRIBUTES) {
                tracking.clear(table);
            }
        }
        RunMark.set(tracking);
        tracking.delete(EMPTYING_KEY);
        tracking.sync();
    }

    private <T> T askBriefly(RetryingOrigin.Attempt<T> question) throws IOException {
        OriginTask<T> task = remote.task(progress -> remote.call(progress, START_PATIENCE_NANOS / 2, question));
        task.start(Urgency.DEMAND);
        return new LoginChange(owner, remote.origin().account()).isLikelyRenewal()
                ? task.await(START_PATIENCE_NANOS)
                : task.await();
    }

    /** @param distrust makes every known attribute and listing be validated before its next use */
    RequestGuard guard(Runnable distrust) {
        return () -> {
            Account now = remote.origin().account();
            if (!now.equals(owner)) {
                judge(now, distrust);
            }
        };
    }

    private synchronized void judge(Account now, Runnable distrust) throws IOException {
        LoginChange change = new LoginChange(owner, now);
        if (change.isNone() || (!now.equals(foreign) && change.keepsAccount(remote.origin(), tracking))) {
            accept(now);
            return;
        }
        foreign = now;
        if (hasUnsent()) {
            throw new LarderException(Reason.UNREACHABLE, refusal(now));
        }
        log.warn("{}; all that it knows is validated anew for {}", belongsTo(), now.label());
        distrust.run();
        accept(now);
    }

    private boolean hasUnsent() {
        return CacheDirectory.mayHoldUnsent(tracking.directory().path());
    }

    private String belongsTo() {
        return "the cache in " + tracking.directory().path() + " was filled with " + owner.label();
    }

    private String refusal(Account now) {
        return belongsTo() + " and has unsent writes, and "
                + (now.label().equals(owner.label()) ? "its replacement" : now.label())
                + " may be another account's; mount with the earlier login and run larder sync, or choose another"
                + " --cache-dir. If both logins see the same files, mount once with " + OriginBinding.OVERRIDE;
    }
}
