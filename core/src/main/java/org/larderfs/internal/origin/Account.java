package org.larderfs.internal.origin;

import org.larderfs.internal.util.Hashes;
import org.larderfs.internal.util.Names;

/**
 * Whose view of an origin a login gets. One URL can show each account its own tree, so a cache is bound to both.
 *
 * <p>A user name or a certificate's subject outlasts a change of password or key. A bare token or an access key says
 * nothing of its owner, so a new one may be a rotation or another account, and only the origin's answers can tell.
 *
 * @param label says who logs in or where the secret comes from. It is stored and shown, so it holds no secret.
 * @param fingerprint a short hash of the owner's name or, where there is none, of the secret
 * @param named whether the fingerprint is of a name
 */
public record Account(String label, String fingerprint, boolean named) {
    /** No login, or one that does not decide what the URL shows. */
    public static final Account NONE = new Account("no login", "", false);

    private static final int SHOWN_CHARS_MAX = 14;
    private static final int CUT_CHARS = 4;

    /** Some servers take a secret token as the user's name, so a long name is not shown whole. */
    public static Account ofUser(String name) {
        String shown = name.length() <= SHOWN_CHARS_MAX ? name : name.substring(0, CUT_CHARS) + "...";
        return named("the user '" + shown + "'", "user " + name);
    }

    /** @param name the same for all of an owner's credentials, and for nobody else's */
    public static Account named(String label, String name) {
        return new Account(Names.printable(label), fingerprint(name), true);
    }

    /** @param source such as "the token in /etc/larder/token"; the same before and after a rotation */
    public static Account ofSecret(String source, String secret) {
        return new Account(Names.printable(source), fingerprint(secret), false);
    }

    private static String fingerprint(String text) {
        return Hashes.sha256Hex(Names.toBytes("larder account " + text)).substring(0, 12);
    }
}
