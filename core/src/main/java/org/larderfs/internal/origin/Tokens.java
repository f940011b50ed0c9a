package org.larderfs.internal.origin;

import com.fasterxml.jackson.jr.ob.JSON;
import java.io.IOException;
import java.util.Base64;
import java.util.Map;

/** What a bearer token says about its owner. */
public final class Tokens {
    private Tokens() {}

    /**
     * A JSON Web Token names its issuer and subject, which outlast its renewal. Its signature is the server's to check.
     *
     * @param source says where the token is kept
     */
    public static Account account(String token, String source) {
        String[] parts = token.split("\\.");
        try {
            if (parts.length == 3
                    && JSON.std.anyFrom(Base64.getUrlDecoder().decode(parts[1])) instanceof Map<?, ?> claims
                    && claims.get("sub") instanceof String subject) {
                return Account.named("the token of '" + subject + "'", "token " + claims.get("iss") + " " + subject);
            }
        } catch (IOException | IllegalArgumentException e) {
            return Account.ofSecret(source, token);
        }
        return Account.ofSecret(source, token);
    }
}
