package org.larderfs;

import java.io.IOException;
import java.util.Map;
import org.larderfs.internal.engine.EngineSettings;
import org.larderfs.internal.engine.Origins;
import org.larderfs.internal.origin.Origin;
import org.larderfs.internal.task.Clock;

/** Opens an origin as {@link Larder#open} does, for tests below the cache. */
public final class OriginAccess {
    private OriginAccess() {}

    /** The origin sees {@code environment} and none of this process's variables. */
    public static Origin open(Settings settings, Map<String, String> environment) throws IOException {
        return Origins.open(
                settings.values.origin, within(settings, environment).values.forOrigin());
    }

    public static Origin open(Settings settings, Map<String, String> environment, Clock clock) throws IOException {
        settings.values.clock = clock;
        return open(settings, environment);
    }

    /** What lies behind the public setters, with the seams for tests. */
    public static EngineSettings values(Settings settings) {
        return settings.values;
    }

    /** These settings see {@code environment} and none of this process's variables. */
    public static Settings within(Settings settings, Map<String, String> environment) {
        settings.values.environment =
                name -> environment.getOrDefault(name, name.equals("HOME") ? "/nonexistent" : null);
        return settings;
    }
}
