package org.larderfs.daemon.fuse;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import java.io.IOException;
import org.larderfs.internal.engine.MountSupport;
import org.larderfs.internal.util.Names;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Tells the user, once for each file, of the option that makes a growing file readable. */
final class GrowthAdvice {
    private static final Logger LOG = LoggerFactory.getLogger(GrowthAdvice.class);
    private static final int REMEMBERED_MAX = 1024;

    private final MountSupport support;
    private final Cache<String, Boolean> advised = Caffeine.newBuilder()
            .executor(Runnable::run)
            .maximumSize(REMEMBERED_MAX)
            .build();

    GrowthAdvice(MountSupport support) {
        this.support = support;
    }

    /** A program gets ESTALE for this version of a file. */
    void stale(String path, Attributes version) {
        try {
            if (advised.getIfPresent(path) == null
                    && !support.mayGrow(path)
                    && hasGrown(path, version)
                    && advised.asMap().putIfAbsent(path, true) == null) {
                LOG.warn(
                        "/{} has grown at the origin while a program read it, which got ESTALE."
                                + " If the file only ever grows, declare it with --append-only",
                        Names.printable(path));
            }
        } catch (IOException e) {
            LOG.debug("what became of a changed file is not known: {}", e.getMessage());
        }
    }

    private boolean hasGrown(String path, Attributes version) throws IOException {
        Attributes now = support.stat(path).value();
        return now.kind() == Kind.FILE && now.sizeBytes() > version.sizeBytes();
    }
}
