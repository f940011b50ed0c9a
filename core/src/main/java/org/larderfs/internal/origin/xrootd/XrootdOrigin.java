package org.larderfs.internal.origin.xrootd;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.Account;
import org.larderfs.internal.origin.Body;
import org.larderfs.internal.origin.Description;
import org.larderfs.internal.origin.Origin;
import org.larderfs.internal.origin.OriginSettings;
import org.larderfs.internal.origin.ParallelRequests;
import org.larderfs.internal.origin.xrootd.OpenFiles.OpenFile;
import org.larderfs.internal.task.Clock;
import org.larderfs.internal.util.IoSupplier;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Checksum;
import org.larderfs.model.Checksum.Algorithm;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** A directory on an XRootD server or cluster, read-only. Replies carry no validators, so no read counts as validated. */
public final class XrootdOrigin implements Origin {
    private static final Logger LOG = LoggerFactory.getLogger(XrootdOrigin.class);

    /** An mtime's second, and a little for the difference between two clocks. */
    private static final long TICK_MILLIS = 1100;

    private final XrootdAddress address;
    private final XrdPosix library;
    private final Authorities authorities;
    private final ParallelRequests workers = new ParallelRequests("larder-xrootd");
    private final OpenFiles files;
    private final XrootdReads reads;
    private final Servers servers;
    private final Replicas replicas;
    private final XrootdListings listings;
    private final Clock clock;

    private XrootdOrigin(String url, OriginSettings settings) throws LarderException {
        OriginSettings.Login login = settings.login();
        if (!login.equals(new OriginSettings.Login(null, null, login.caFile(), null, null))) {
            throw new LarderException(
                    Reason.BAD_SETTINGS,
                    "XRootD takes its login from the environment, not from options;"
                            + " set BEARER_TOKEN_FILE or X509_USER_PROXY");
        }
        address = new XrootdAddress(url);
        library = XrdPosix.load(settings.timeout());
        authorities = new Authorities(settings);
        clock = settings.clock();
        servers = new Servers(address, library, new XrdLocator(), clock);
        replicas = new Replicas(servers, workers);
        listings = new XrootdListings(address, servers, replicas, workers);
        files = new OpenFiles(library, workers);
        reads = new XrootdReads(library, settings.timeout(), clock);
    }

    /** Loads the client library, but makes no request. */
    public static Origin open(String url, OriginSettings settings) throws LarderException {
        return new XrootdOrigin(url, settings);
    }

    @Override
    public void prepareFiles(IoSupplier<Path> scratch) throws LarderException {
        authorities.install(scratch);
    }

    @Override
    public String url(ObjectPath path) {
        return address.url(path);
    }

    @Override
    public Account account() {
        return address.account();
    }

    @Override
    public Attributes stat(ObjectPath path) throws IOException {
        return replicas.stat(path);
    }

    @Override
    public void list(ObjectPath directory, ListingSink sink) throws IOException {
        listings.list(directory, sink);
    }

    @Override
    public Body read(ObjectPath path, Attributes expected, Range range) throws IOException {
        return new XrootdBody(path, expected, range, open(path, expected, false));
    }

    @Override
    public Body readStart(ObjectPath path, Attributes start, Range range) throws IOException {
        return new XrootdBody(path, start, range, open(path, start, true));
    }

    @Override
    public int vectorRangesMax() {
        return XrdPosix.VECTOR_ELEMENTS_MAX;
    }

    @Override
    public boolean readVector(ObjectPath path, Attributes expected, List<Range> ranges, List<ByteBuffer> buffers)
            throws IOException {
        try (OpenFile file = open(path, expected, false)) {
            try {
                reads.readVector(file.descriptor(), ranges, buffers);
            } catch (Errno e) {
                // A vector that passes the end of a file that has shrunk fails as an error of the server's disk.
                if (e.number == Errno.ENODEV || e.number == Errno.EINVAL || e.number == Errno.EBADMSG) {
                    file.discard();
                    checkVersion(path, stat(path), expected);
                    throw new LarderException(Reason.UNSUPPORTED, address.display(path) + ": a vector read failed", e);
                }
                file.abandon();
                throw explain(path, e);
            }
        }
        return false;
    }

    @Override
    public Description describe(ObjectPath path, Attributes expected) throws IOException {
        if (expected.kind() != Kind.FILE) {
            return Description.EMPTY;
        }
        awaitEndOfTick(expected);
        Optional<Checksum> checksum = Optional.empty();
        try {
            checksum = parseChecksum(library.checksum(address.request(replicas.place(path), path)));
        } catch (Errno e) {
            if (e.isTimeout()) {
                LOG.warn("{}: the server did not work out its checksum in time", address.display(path));
            } else if (explain(path, e).reason() == Reason.UNREACHABLE) {
                throw explain(path, e);
            }
        }
        checkVersion(path, stat(path), expected);
        return new Description(checksum.stream().toList(), Map.of());
    }

    /** Requests in flight end with their timeout: the library cannot cancel them. */
    @Override
    public void close() {
        files.closeAll();
    }

    static Optional<Checksum> parseChecksum(String reply) {
        String[] words = reply.toLowerCase(Locale.ROOT).split("\\s+");
        if (words.length != 2 || !words[1].matches("[0-9a-f]+")) {
            return Optional.empty();
        }
        // "crc32" is left out: XRootD means the sum of POSIX cksum by it, not that of zlib.
        return switch (words[0]) {
            case "adler32" -> padded(Algorithm.ADLER32, words[1], 8);
            case "crc32c" -> padded(Algorithm.CRC32C, words[1], 8);
            case "md5" -> padded(Algorithm.MD5, words[1], 32);
            case "sha1" -> padded(Algorithm.SHA1, words[1], 40);
            case "sha256" -> padded(Algorithm.SHA256, words[1], 64);
            case "sha512" -> padded(Algorithm.SHA512, words[1], 128);
            default -> Optional.empty();
        };
    }

    private static Optional<Checksum> padded(Algorithm algorithm, String hex, int digits) {
        return hex.length() > digits
                ? Optional.empty()
                : Optional.of(new Checksum(algorithm, "0".repeat(digits - hex.length()) + hex));
    }

    private OpenFile open(ObjectPath path, Attributes expected, boolean mayGrow) throws IOException {
        awaitEndOfTick(expected);
        String place = replicas.place(path);
        OpenFile file = null;
        LarderException failure = null;
        try {
            file = openAt(place, path, expected, mayGrow);
        } catch (LarderException e) {
            if (place.equals(servers.door())) {
                throw e;
            }
            failure = e;
        }
        // Another reader of the file may have found the right replica meanwhile.
        if (file == null && (!replicas.place(path).equals(place) || replicas.move(path, expected))) {
            file = openAt(replicas.place(path), path, expected, mayGrow);
        }
        if (file != null) {
            return file;
        }
        checkVersion(path, stat(path), expected);
        throw new LarderException(
                Reason.UNREACHABLE,
                address.display(path) + ": the server gives an earlier version while someone has that open",
                failure);
    }

    /** Null if the server opens another version. */
    private @Nullable OpenFile openAt(String server, ObjectPath path, Attributes expected, boolean mayGrow)
            throws LarderException {
        try {
            OpenFile file =
                    files.open(address.request(server, path), expected.version().tag());
            boolean right = false;
            try {
                Attributes found = servers.attributes(path, library.stat(file.descriptor()));
                right = found.matches(expected) || (mayGrow && found.sizeBytes() > expected.sizeBytes());
                return right ? file : null;
            } finally {
                if (!right) {
                    file.discard();
                    file.close();
                }
            }
        } catch (Errno e) {
            throw explain(path, e);
        }
    }

    /**
     * Within the second of its last change a file can change again and keep its version. Reading only after that
     * second means that all bytes of one version are of one content.
     */
    private void awaitEndOfTick(Attributes file) throws IOException {
        long leftMillis = TimeUnit.NANOSECONDS.toMillis(file.mtimeNanos()) + TICK_MILLIS - clock.epochMillis();
        if (leftMillis > 0 && leftMillis <= 2 * TICK_MILLIS) {
            clock.sleep(TimeUnit.MILLISECONDS.toNanos(leftMillis));
        }
    }

    private void checkVersion(ObjectPath path, Attributes found, Attributes expected) throws LarderException {
        if (!found.matches(expected)) {
            throw new LarderException(Reason.STALE, address.display(path) + ": the file has changed");
        }
    }

    private LarderException explain(ObjectPath path, Errno failure) {
        return failure.explain(address.display(path), address.server());
    }

    private final class XrootdBody implements Body {
        private final ObjectPath path;
        private final Attributes expected;
        private final Range range;
        private final OpenFile file;
        private long offset;
        private boolean closed;

        XrootdBody(ObjectPath path, Attributes expected, Range range, OpenFile file) {
            this.path = path;
            this.expected = expected;
            this.range = range;
            this.file = file;
            offset = range.offset();
        }

        @Override
        public Range range() {
            return range;
        }

        @Override
        public boolean validated() {
            return false;
        }

        @Override
        public void read(ByteBuffer into) throws IOException {
            if (closed) {
                throw new IllegalStateException("the descriptor may belong to another file by now");
            }
            int count;
            try {
                count = reads.read(file.descriptor(), offset, range.end() - offset, into);
            } catch (Errno e) {
                file.abandon();
                throw explain(path, e);
            }
            if (count == 0) {
                file.discard();
                checkVersion(path, stat(path), expected);
                throw new LarderException(Reason.UNREACHABLE, address.display(path) + ": the file ended early");
            }
            offset += count;
        }

        @Override
        public void close() {
            if (!closed) {
                closed = true;
                file.close();
            }
        }
    }
}
