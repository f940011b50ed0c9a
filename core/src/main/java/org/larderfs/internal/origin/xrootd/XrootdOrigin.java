package org.larderfs.internal.origin.xrootd;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.Body;
import org.larderfs.internal.origin.Description;
import org.larderfs.internal.origin.Origin;
import org.larderfs.internal.origin.OriginSettings;
import org.larderfs.internal.origin.ParallelRequests;
import org.larderfs.internal.origin.xrootd.OpenFiles.OpenFile;
import org.larderfs.internal.util.Names;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Checksum;
import org.larderfs.model.Checksum.Algorithm;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;
import org.larderfs.model.Version;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** A directory on an XRootD server, read-only. Replies carry no validators, so no read counts as validated. */
public final class XrootdOrigin implements Origin {
    private static final Logger LOG = LoggerFactory.getLogger(XrootdOrigin.class);
    private static final int ENTRIES_MAX = 1_000_000;
    private static final int PARALLEL_STATS = 64;
    private static final int STAT_BATCH = 1024;

    /** An mtime's second, and a little for the difference between two clocks. */
    private static final long TICK_MILLIS = 1100;

    private final XrootdAddress address;
    private final XrdPosix library;
    private final ParallelRequests workers = new ParallelRequests("larder-xrootd");
    private final OpenFiles files;
    private final XrootdReads reads;

    private XrootdOrigin(String url, OriginSettings settings) throws LarderException {
        if (!settings.login().equals(OriginSettings.Login.DEFAULT)) {
            throw new LarderException(
                    Reason.BAD_SETTINGS,
                    "XRootD takes its login from the environment, not from options;"
                            + " set BEARER_TOKEN_FILE, X509_USER_PROXY or X509_CERT_DIR");
        }
        address = new XrootdAddress(url);
        library = XrdPosix.load(settings.timeout());
        files = new OpenFiles(library, workers);
        reads = new XrootdReads(library, settings.timeout());
    }

    /** Loads the client library, but makes no request. */
    public static Origin open(String url, OriginSettings settings) throws LarderException {
        return new XrootdOrigin(url, settings);
    }

    @Override
    public String url(ObjectPath path) {
        return address.url(path);
    }

    @Override
    public Attributes stat(ObjectPath path) throws LarderException {
        try {
            return attributes(path, library.stat(address.request(path)));
        } catch (Errno e) {
            throw path.isRoot() ? explain(path, e) : explainBelow(path.parent(), path, e);
        }
    }

    /** The library lists names only, so the kinds take a stat each. */
    @Override
    public void list(ObjectPath directory, ListingSink sink) throws IOException {
        List<String> names = names(directory);
        for (int start = 0; start < names.size(); start += STAT_BATCH) {
            List<String> batch = names.subList(start, Math.min(start + STAT_BATCH, names.size()));
            @Nullable Entry[] found = new Entry[batch.size()];
            workers.forEach(found.length, PARALLEL_STATS, i -> found[i] = entry(directory, batch.get(i)));
            for (Entry entry : found) {
                if (entry != null) {
                    sink.accept(entry.name, entry.kind, entry.attributes);
                }
            }
        }
    }

    @Override
    public Body read(ObjectPath path, Attributes expected, Range range) throws LarderException {
        return new XrootdBody(path, expected, range, open(path, expected));
    }

    @Override
    public int vectorRangesMax() {
        return XrdPosix.VECTOR_ELEMENTS_MAX;
    }

    @Override
    public boolean readVector(ObjectPath path, Attributes expected, List<Range> ranges, List<ByteBuffer> buffers)
            throws LarderException {
        try (OpenFile file = open(path, expected)) {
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
    public Description describe(ObjectPath path, Attributes expected) throws LarderException {
        if (expected.kind() != Kind.FILE) {
            return Description.EMPTY;
        }
        awaitEndOfTick(expected);
        Optional<Checksum> checksum = Optional.empty();
        try {
            checksum = parseChecksum(library.checksum(address.request(path)));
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

    private List<String> names(ObjectPath directory) throws LarderException {
        List<String> names;
        try {
            names = library.names(address.request(directory), ENTRIES_MAX + 1);
        } catch (Errno e) {
            throw explainBelow(directory, directory, e);
        }
        if (names.size() > ENTRIES_MAX) {
            throw new LarderException(
                    Reason.BAD_REPLY, address.display(directory) + " has more than " + ENTRIES_MAX + " entries");
        }
        return names;
    }

    /** Null for what cannot be shown: an odd name, a broken link, a device, something deleted since the listing. */
    @Nullable
    private Entry entry(ObjectPath directory, String name) throws LarderException {
        if (!Names.isShowable(name)) {
            LOG.warn("{}: leaving out '{}', which is no file name", address.display(directory), Names.printable(name));
            return null;
        }
        try {
            Attributes attributes = stat(directory.child(name));
            return new Entry(name, attributes.kind(), attributes);
        } catch (LarderException e) {
            // The name exists: to leave it out would pass for a deletion.
            if (e.reason() == Reason.DENIED || e.reason() == Reason.BAD_REPLY) {
                return new Entry(name, Kind.FILE, null);
            }
            if (e.reason() != Reason.NOT_FOUND && e.reason() != Reason.INVALID) {
                throw e;
            }
            LOG.warn("left out of its directory: {}", e.getMessage());
            return null;
        }
    }

    private OpenFile open(ObjectPath path, Attributes expected) throws LarderException {
        awaitEndOfTick(expected);
        try {
            OpenFile file = files.open(address.request(path), expected.version().tag());
            try {
                if (attributes(path, library.stat(file.descriptor())).matches(expected)) {
                    return file;
                }
                checkVersion(path, stat(path), expected);
                throw new LarderException(
                        Reason.UNREACHABLE,
                        address.display(path) + ": the server gives an earlier version while someone has that open");
            } catch (Errno | LarderException e) {
                file.discard();
                file.close();
                throw e;
            }
        } catch (Errno e) {
            throw explain(path, e);
        }
    }

    /**
     * Within the second of its last change a file can change again and keep its version. Reading only after that
     * second means that all bytes of one version are of one content.
     */
    private static void awaitEndOfTick(Attributes file) throws LarderException {
        long leftMillis = TimeUnit.NANOSECONDS.toMillis(file.mtimeNanos()) + TICK_MILLIS - System.currentTimeMillis();
        if (leftMillis > 0 && leftMillis <= 2 * TICK_MILLIS) {
            ParallelRequests.pause(leftMillis);
        }
    }

    private void checkVersion(ObjectPath path, Attributes found, Attributes expected) throws LarderException {
        if (!found.matches(expected)) {
            throw new LarderException(Reason.STALE, address.display(path) + ": the file has changed");
        }
    }

    private Attributes attributes(ObjectPath path, XrdPosix.Stat stat) throws LarderException {
        long mtimeNanos = TimeUnit.SECONDS.toNanos(stat.mtimeSeconds());
        if (stat.isDirectory()) {
            return Attributes.directory(mtimeNanos);
        }
        if (!stat.isFile() || stat.sizeBytes() < 0) {
            throw new LarderException(Reason.INVALID, address.display(path) + ": neither a file nor a directory");
        }
        return Attributes.file(stat.sizeBytes(), mtimeNanos, Version.ofTime(mtimeNanos, stat.sizeBytes()));
    }

    /** The protocol has no error for "not a directory", and sends that for any failure of the server's file system. */
    private LarderException explainBelow(ObjectPath directory, ObjectPath path, Errno failure) throws LarderException {
        boolean blocked = failure.number == Errno.ENODEV && stat(directory).kind() == Kind.FILE;
        return explain(path, blocked ? new Errno(Errno.ENOTDIR) : failure);
    }

    private LarderException explain(ObjectPath path, Errno failure) {
        return failure.explain(address.display(path), address.server());
    }

    private record Entry(String name, Kind kind, @Nullable Attributes attributes) {}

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
        public void read(ByteBuffer into) throws LarderException {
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
