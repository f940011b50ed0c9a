package org.larderfs.daemon.service;

import java.io.IOException;
import java.net.URL;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.List;
import java.util.Set;
import java.util.jar.JarEntry;
import java.util.jar.JarFile;
import org.larderfs.Larder;
import org.larderfs.LarderFile;
import org.larderfs.Precache;
import org.larderfs.daemon.config.MountConfig;
import org.larderfs.daemon.control.Json;
import org.larderfs.daemon.control.ReplayHandler;
import org.larderfs.internal.util.Names;
import org.larderfs.model.FileRanges;
import org.larderfs.model.Range;
import org.larderfs.stats.ReplayProgress;
import org.larderfs.stats.Status;
import org.larderfs.stats.WarmReport;
import ru.serce.jnrfuse.struct.FuseOperations;

/** A daemon's start, replay, first reads and warm, without the mount, so that their classes get loaded. */
public final class ClassLoadingRun {
    private static final int PAGE_BYTES = 4096;

    private ClassLoadingRun() {}

    public static Status run(MountConfig config, String path) throws IOException {
        Logs.configure(config, false);
        try (Larder larder = Larder.open(config.settings());
                LarderFile file = larder.open(path)) {
            larder.list("");
            for (int page = 0; page < 4; page++) {
                file.read(
                        ByteBuffer.allocate(PAGE_BYTES), file.attributes().sizeBytes() / 2 + (long) page * PAGE_BYTES);
            }
            ReplayHandler.ReplayArguments replay = new ReplayHandler.ReplayArguments(
                    List.of(new FileRanges(path, List.of(new Range(1, 1), new Range(3, 1)))),
                    larder.usedNames(List.of("")));
            larder.replay(
                    Json.read(ReplayHandler.ReplayArguments.class, Json.write(replay))
                            .profile(),
                    progress -> Json.read(ReplayProgress.class, Json.write(progress)));
            ByteBuffer buffer = ByteBuffer.allocateDirect(128 << 10);
            long offset = 0;
            while (offset < file.attributes().sizeBytes()) {
                offset += file.read(buffer.clear(), offset);
            }
            Precache.Warming warming = larder.precache().warm(List.of(""), Set.of());
            warming.await(Duration.ZERO);
            Json.read(WarmReport.class, Json.write(warming.await(Duration.ofSeconds(10))));
            Summary.line(larder.status());
            return larder.status();
        }
    }

    /** Loads, without running them, the classes that only a real mount or a rarer command would use. */
    public static void loadOwnClasses() throws IOException {
        for (Class<?> member : List.of(ClassLoadingRun.class, Larder.class, FuseOperations.class)) {
            URL location = member.getProtectionDomain().getCodeSource().getLocation();
            try (JarFile jar = new JarFile(Names.percentDecode(location.getPath()))) {
                jar.stream()
                        .map(JarEntry::getName)
                        .filter(name -> name.endsWith(".class") && !name.contains("-"))
                        .forEach(name -> load(name.replaceFirst("\\.class$", "").replace('/', '.')));
            }
        }
    }

    private static void load(String name) {
        try {
            Class.forName(name, false, ClassLoadingRun.class.getClassLoader());
        } catch (ClassNotFoundException e) {
            throw new IllegalStateException("a jar lists " + name + " but does not hold it", e);
        }
    }
}
