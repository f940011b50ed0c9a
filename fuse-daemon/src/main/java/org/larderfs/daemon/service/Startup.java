package org.larderfs.daemon.service;

import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.larderfs.daemon.config.MountConfig;
import org.larderfs.daemon.control.Exit;
import org.larderfs.daemon.fuse.FuseMount;
import org.larderfs.daemon.fuse.HeldMount;
import org.larderfs.daemon.fuse.LibC;
import org.larderfs.daemon.fuse.LibFuse;
import org.larderfs.daemon.fuse.MountRecord;
import org.larderfs.daemon.fuse.Presentation;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The three ways in which a daemon comes by its mount: anew, from a daemon that has died, or from one that hands over. */
final class Startup {
    private static final Logger LOG = LoggerFactory.getLogger(Startup.class);

    /** A mount that has its cache, and whose requests are not being read yet. */
    record StartedMount(FuseMount mount, OpenCache cache, int restarts) {}

    private final MountConfig config;
    private final ServiceManager manager;
    private final Presentation presentation;
    private final LibFuse fuse = FuseMount.library();

    Startup(MountConfig config, ServiceManager manager) throws IOException {
        this.config = config;
        this.manager = manager;
        this.presentation = config.presentation(LibC.CALLS.geteuid(), LibC.CALLS.getegid());
    }

    /** @param beforeMounting runs when nothing but the mount itself is left that could fail */
    StartedMount start(@Nullable HeldMount held, Runnable beforeMounting) throws IOException {
        UnixSocket predecessor = Inheritance.predecessor();
        if (held == null) {
            return mountAnew(beforeMounting);
        }
        MountRecord record;
        try {
            record = MountRecord.read(held);
            requireSameMount(record.fixedSettings());
        } catch (IOException e) {
            if (predecessor != null) {
                throw e;
            }
            LOG.error("cannot take the mount over, so programs that were using it get errors: {}", Exit.describe(e));
            manager.letGo();
            held.close();
            return mountAnew(beforeMounting);
        }
        FuseMount mount = FuseMount.inherit(fuse, record, presentation);
        Path mountPoint = Path.of(record.entry().mountPoint());
        MountPoints.refuseNesting(mountPoint, config.cacheDirectories(), "the cache");
        if (predecessor != null) {
            Succession.checked(predecessor);
        }
        int restarts = record.restarts() + 1;
        OpenCache cache = OpenCache.open(config, mountPoint, restarts);
        try {
            beforeMounting.run();
            if (predecessor != null) {
                Succession.opened(predecessor);
            }
            mount.attach(cache.larder());
            return new StartedMount(mount, cache, restarts);
        } catch (IOException | RuntimeException e) {
            cache.close();
            throw e;
        }
    }

    private StartedMount mountAnew(Runnable beforeMounting) throws IOException {
        Path mountPoint = MountPoints.prepare(config);
        Updatedb.warning(mountPoint, presentation.allowOther() || LibC.CALLS.geteuid() == 0)
                .ifPresent(LOG::warn);
        OpenCache cache = OpenCache.open(config, mountPoint, 0);
        FuseMount mount = null;
        try {
            beforeMounting.run();
            mount = FuseMount.mount(
                    fuse,
                    config.origin(),
                    mountPoint,
                    presentation,
                    manager.isPresent() ? config.fixedSettings() : null);
            mount.attach(cache.larder());
            return new StartedMount(mount, cache, 0);
        } catch (IOException | RuntimeException e) {
            try (cache) {
                if (mount != null) {
                    mount.unmount(true);
                }
            }
            throw e;
        }
    }

    private void requireSameMount(List<String> mounted) throws IOException {
        for (String setting : mounted) {
            if (!config.fixedSettings().contains(setting)) {
                throw Exit.usage("the mount was made with " + setting + ", which only a new mount can change");
            }
        }
    }
}
