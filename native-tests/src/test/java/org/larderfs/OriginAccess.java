package org.larderfs;

import java.io.IOException;
import java.util.Map;
import org.larderfs.origin.Origin;
import org.larderfs.origin.OriginSettings;

/** Opens an origin as {@link Larder#open} does, for tests below the cache. */
public final class OriginAccess {
    private OriginAccess() {}

    /** The origin sees {@code environment} and none of this process's variables. */
    public static Origin open(Settings settings, Map<String, String> environment) throws IOException {
        OriginSettings base = settings.forOrigin();
        return Origins.open(
                settings.origin,
                new OriginSettings(
                        base.timeout(),
                        base.login(),
                        base.s3(),
                        name -> environment.getOrDefault(name, name.equals("HOME") ? "/nonexistent" : null)));
    }
}
