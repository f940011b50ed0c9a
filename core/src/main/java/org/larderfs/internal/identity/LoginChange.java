package org.larderfs.internal.identity;

import java.io.IOException;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.metadata.StoredFiles;
import org.larderfs.internal.origin.Account;
import org.larderfs.internal.origin.Origin;
import org.larderfs.internal.tracking.Tracking;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/**
 * Judges whether a new login reaches the same account as the old one.
 *
 * <p>Two names decide that by themselves. Otherwise the new login is asked for some files that the cache knows. A secret
 * that was replaced in its own place is taken for a renewal unless none of them is there unchanged. A login from
 * elsewhere has to find at least half of them.
 */
record LoginChange(Account before, Account now) {
    /** Format 1 did not record the login. */
    static final Account UNRECORDED = new Account("a login that was not recorded", "?", false);

    private static final int WITNESSES_MAX = 12;

    boolean isNone() {
        return before.named() == now.named() && before.fingerprint().equals(now.fingerprint());
    }

    boolean isBetweenNames() {
        return before.named() && now.named();
    }

    /** A login that is added where there was none counts too: it is what lets refused uploads through. */
    boolean isLikelyRenewal() {
        return !isBetweenNames()
                && (before.label().equals(now.label()) || before.equals(Account.NONE) || before.equals(UNRECORDED));
    }

    /** Fails if the origin gives no answer, or refuses the new login altogether. */
    boolean keepsAccount(Origin origin, Tracking tracking) throws IOException {
        if (isBetweenNames()) {
            return isNone();
        }
        Map<ObjectPath, Attributes> witnesses = StoredFiles.sample(tracking, WITNESSES_MAX);
        int needed = isLikelyRenewal() ? 1 : (witnesses.size() + 1) / 2;
        for (Map.Entry<ObjectPath, Attributes> witness : witnesses.entrySet()) {
            Attributes found = look(origin, witness.getKey());
            // An upgrade is no sign of a change, so there a file that somebody has edited meanwhile is proof enough.
            if (found != null && (before.equals(UNRECORDED) || found.matches(witness.getValue())) && --needed == 0) {
                return true;
            }
        }
        origin.stat(ObjectPath.ROOT);
        return witnesses.isEmpty() && isLikelyRenewal();
    }

    private static @Nullable Attributes look(Origin origin, ObjectPath path) throws IOException {
        try {
            return origin.stat(path);
        } catch (LarderException e) {
            if (e.reason() == Reason.UNREACHABLE) {
                throw e;
            }
            return null;
        }
    }
}
