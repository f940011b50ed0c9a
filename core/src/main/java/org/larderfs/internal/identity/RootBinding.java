package org.larderfs.internal.identity;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.concurrent.TimeUnit;
import org.larderfs.internal.metadata.StoredFiles;
import org.larderfs.internal.origin.RequestGuard;
import org.larderfs.internal.origin.file.DirectoryOrigin;
import org.larderfs.internal.tracking.Batch;
import org.larderfs.internal.tracking.CacheDirectory;
import org.larderfs.internal.tracking.Decoder;
import org.larderfs.internal.tracking.Encoder;
import org.larderfs.internal.tracking.Table;
import org.larderfs.internal.tracking.Tracking;
import org.larderfs.internal.util.Mounts;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Binds a cache to the directory that is its origin. The origin itself fails every call while another directory is at
 * its path, so an unmounted share is an outage. This class remembers the directory, and decides after such a failure
 * whether the other one is a successor, as when a link is switched to a new release of a data set. It is not if the
 * cache has unsent data, if it is empty, or if the old one's file system is no longer mounted.
 *
 * <p>All of that runs in a request's turn, because a dead share makes every look at it hang.
 */
final class RootBinding implements RequestGuard {
    private static final Logger log = LoggerFactory.getLogger(RootBinding.class);
    private static final byte[] KEY = Table.META.key("origin-root");

    private final Tracking tracking;
    private final DirectoryOrigin origin;
    private final Path root;
    private final Runnable distrust;
    private volatile boolean suspect;

    /** Empty until the root is known. */
    @GuardedBy("this")
    private String identity = "";

    @GuardedBy("this")
    private String mountPoint = "/";

    @GuardedBy("this")
    private boolean takesAny;

    /** @param takesAny whether the directory that is there at the first request is the right one, whatever it is */
    RootBinding(Tracking tracking, DirectoryOrigin origin, boolean takesAny, Runnable distrust) {
        this.tracking = tracking;
        this.origin = origin;
        this.root = origin.root();
        this.takesAny = takesAny;
        this.distrust = distrust;
        Decoder stored = tracking.get(KEY);
        if (stored != null) {
            identity = stored.getText();
            mountPoint = stored.getText();
            origin.bindTo(identity);
        }
        suspect = true;
    }

    @Override
    public void unreachable() {
        suspect = true;
    }

    @Override
    public void beforeRequest() throws IOException {
        if (suspect) {
            examine();
        }
    }

    private synchronized void examine() throws IOException {
        if (!suspect || !Files.isDirectory(root)) {
            // If there is no directory, the request says so itself.
            return;
        }
        String found = origin.rootIdentity();
        String place = root.toRealPath().toString();
        boolean isSame = !identity.isEmpty() && origin.isSameRoot(identity, found);
        if (!isSame && !takesAny) {
            requireSuccessor(place);
            if (!identity.isEmpty()) {
                log.info("Another directory is at {} now; it is taken as the origin", root);
                distrust.run();
            }
        }
        identity = found;
        mountPoint = Mounts.mountPointOf(place);
        tracking.stage(new Batch().put(KEY, new Encoder().putText(identity).putText(mountPoint)));
        origin.bindTo(identity);
        takesAny = false;
        suspect = false;
    }

    @GuardedBy("this")
    private void requireSuccessor(String place) throws IOException {
        boolean hasUnsent = CacheDirectory.mayHoldUnsent(tracking.directory().path());
        boolean isBare = Mounts.isEmptyDirectory(root) && !Mounts.isMountPoint(place);
        if (identity.isEmpty()) {
            // Format 1 did not record the directory, so what the cache remembers of it has to do.
            if (isBare && (StoredFiles.any(tracking) || (hasUnsent && hasOtherTime()))) {
                throw outage(root + " is empty; is its file system mounted?");
            }
        } else if ((place + "/").startsWith(mountPoint + "/") && !Mounts.isMountPoint(mountPoint)) {
            throw outage("no file system is mounted at " + mountPoint + ".");
        } else if (isBare || hasUnsent) {
            throw outage(root + " is not the directory that it was; is its file system mounted?");
        }
    }

    private boolean hasOtherTime() throws IOException {
        Attributes known = StoredFiles.of(tracking, ObjectPath.ROOT);
        return known != null
                && known.mtimeNanos() != Files.getLastModifiedTime(root).to(TimeUnit.NANOSECONDS);
    }

    private static LarderException outage(String cause) {
        return new LarderException(
                Reason.UNREACHABLE,
                cause + " If the origin has been replaced on purpose, mount once with " + OriginBinding.OVERRIDE);
    }
}
