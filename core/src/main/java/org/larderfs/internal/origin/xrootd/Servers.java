package org.larderfs.internal.origin.xrootd;

import java.time.Duration;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.util.Names;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Version;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** The server that an address names and, if that is a redirector, the data servers behind it. */
final class Servers {
    private static final Logger LOG = LoggerFactory.getLogger(Servers.class);
    private static final Duration COUNT_AGE_MAX = Duration.ofSeconds(10);

    private final XrootdAddress address;
    private final XrdPosix library;
    private final XrdLocator locator;
    private final Clock clock;
    private volatile @Nullable Boolean redirector;
    private volatile boolean several;
    private volatile long countedNanos;

    Servers(XrootdAddress address, XrdPosix library, XrdLocator locator, Clock clock) {
        this.address = address;
        this.library = library;
        this.locator = locator;
        this.clock = clock;
        countedNanos = clock.nanos() - COUNT_AGE_MAX.toNanos();
    }

    /** The server that the address names. */
    String door() {
        return address.server();
    }

    /** The data servers that may hold part of a directory; none unless the door is a redirector. */
    List<String> behindDoor(ObjectPath directory) throws LarderException {
        try {
            return locateAll(directory);
        } catch (Errno e) {
            if (e.number == Errno.ENOTSUP) {
                return List.of();
            }
            // The POSIX library tells better why a connection fails.
            stat(door(), ObjectPath.ROOT);
            throw explain(door(), directory, e.number == Errno.ENOENT ? new Errno(Errno.EHOSTUNREACH) : e);
        }
    }

    /** Whether a file can have replicas that each have a time of their own. */
    boolean areSeveral() throws LarderException {
        if (clock.nanos() - countedNanos >= COUNT_AGE_MAX.toNanos()) {
            try {
                several = locateAll(ObjectPath.ROOT).size() > 1;
            } catch (Errno e) {
                // A door may refuse the question and still serve files. The last answer stands.
                LOG.debug("Cannot count the data servers: {}", e.getMessage());
            }
            countedNanos = clock.nanos();
        }
        return several;
    }

    /** The data servers that the redirector knows to have a file; none if it does not say. */
    List<String> holding(ObjectPath path) throws LarderException {
        try {
            return locator.locate(address.request(door(), ObjectPath.ROOT), address.onServer(path));
        } catch (Errno e) {
            return List.of();
        }
    }

    Attributes stat(String server, ObjectPath path) throws LarderException {
        try {
            return attributes(path, library.stat(address.request(server, path)));
        } catch (Errno e) {
            if (e.mayBeTls()) {
                throw explain(server, path, withTlsCause(server, e));
            }
            throw path.isRoot() ? explain(server, path, e) : explainBelow(server, path.parent(), path, e);
        }
    }

    List<String> names(String server, ObjectPath directory, int countMax) throws LarderException {
        try {
            return library.names(address.request(server, directory), countMax);
        } catch (Errno e) {
            throw explainBelow(server, directory, directory, e);
        }
    }

    Attributes attributes(ObjectPath path, XrdPosix.FileStatus stat) throws LarderException {
        long mtimeNanos = TimeUnit.SECONDS.toNanos(stat.mtimeSeconds());
        if (stat.isDirectory()) {
            return Attributes.directory(mtimeNanos);
        }
        if (!stat.isFile() || stat.sizeBytes() < 0) {
            throw new LarderException(Reason.INVALID, address.display(path) + ": neither a file nor a directory");
        }
        return Attributes.file(stat.sizeBytes(), mtimeNanos, Version.ofTime(mtimeNanos, stat.sizeBytes()));
    }

    /** Only the library below the POSIX one says what is wrong with TLS. */
    private Errno withTlsCause(String server, Errno failure) throws LarderException {
        try {
            locator.isDataServer(address.request(server, ObjectPath.ROOT));
            return failure;
        } catch (Errno e) {
            return e.number == Errno.ENETRESET ? e : failure;
        }
    }

    private List<String> locateAll(ObjectPath directory) throws Errno, LarderException {
        return isRedirector()
                ? locator.locate(address.request(door(), ObjectPath.ROOT), "*" + address.onServer(directory))
                : List.of();
    }

    private boolean isRedirector() throws Errno, LarderException {
        Boolean known = redirector;
        if (known == null) {
            known = !locator.isDataServer(address.request(door(), ObjectPath.ROOT));
            redirector = known;
        }
        return known;
    }

    /** The protocol has no error for "not a directory", and sends that for any failure of the server's file system. */
    private LarderException explainBelow(String server, ObjectPath directory, ObjectPath path, Errno failure)
            throws LarderException {
        boolean blocked =
                failure.number == Errno.ENODEV && stat(server, directory).kind() == Kind.FILE;
        return explain(server, path, blocked ? new Errno(Errno.ENOTDIR) : failure);
    }

    private LarderException explain(String server, ObjectPath path, Errno failure) {
        return failure.explain(address.display(path), Names.printable(server));
    }
}
