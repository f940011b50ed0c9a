package org.larderfs.internal.origin.http;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.Set;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.Body;
import org.larderfs.internal.origin.Description;
import org.larderfs.internal.origin.Origin;
import org.larderfs.internal.origin.OriginSettings;
import org.larderfs.internal.util.Names;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** A web server's directory index, or one file, which is shown as a directory that holds only it. */
public final class HttpOrigin implements Origin {
    /** Indexes give no usable time for a directory. Without one, a listing knows all that a stat would. */
    static final Attributes DIRECTORY = Attributes.directory(0);

    private static final Logger LOG = LoggerFactory.getLogger(HttpOrigin.class);
    /** What servers answer when they take GET but no HEAD, as a URL that is signed for GET does. */
    private static final Set<Integer> HEAD_REFUSALS = Set.of(400, 403, 405, 501);

    private final Url root;
    private final String identity;
    private final Transport transport;
    private final Downloads downloads;
    private final AtomicBoolean warnedOfNoValidators = new AtomicBoolean();
    /** The last name of a URL with no final slash, which may be a file's; else empty. */
    private final String lastName;

    private volatile @Nullable Kind rootKind;
    private volatile boolean redirectsDirectories;

    private HttpOrigin(String spec, OriginSettings settings) throws LarderException {
        root = Url.ofSpec(spec);
        identity = root.identity();
        List<String> names = root.segments();
        lastName = root.endsInSlash() ? "" : names.get(names.size() - 1);
        rootKind = lastName.isEmpty() ? Kind.DIRECTORY : null;
        transport = new Transport(spec, settings);
        downloads = new Downloads(transport, false);
    }

    public static Origin open(String spec, OriginSettings settings) throws LarderException {
        return new HttpOrigin(spec, settings);
    }

    /** Must work offline, so the entry that a single file would be has the root's URL whatever the root is. */
    @Override
    public String url(ObjectPath path) {
        return !path.isRoot() && path.text().equals(lastName)
                ? identity
                : identity + "/" + Names.percentEncode(path.text());
    }

    @Override
    public Attributes stat(ObjectPath path) throws IOException {
        if (!path.isRoot()) {
            return probe(locate(path));
        }
        if (isSingleFile()) {
            probe(root);
        } else {
            try (Reply reply = headOrGet(root.asDirectory())) {
                if (reply.status() == 403) {
                    throw reply.unusable(
                            Reason.DENIED, "forbidden (HTTP 403); check the login, and that the server's index is on");
                }
                reply.successful();
            }
        }
        return DIRECTORY;
    }

    @Override
    public void list(ObjectPath directory, ListingSink sink) throws IOException {
        if (directory.isRoot() && isSingleFile()) {
            sink.accept(lastName, Kind.FILE, probe(root));
            return;
        }
        HttpCall request =
                new HttpCall("GET", locate(directory).asDirectory()).header("Accept", "text/html, */*;q=0.1");
        try (Reply reply = transport.send(request)) {
            IndexPage.read(reply.successful(), sink);
        }
    }

    @Override
    public Body read(ObjectPath path, Attributes expected, Range range) throws IOException {
        return downloads.read(locate(path), expected, range);
    }

    @Override
    public int vectorRangesMax() {
        return downloads.rangesMax();
    }

    @Override
    public boolean readVector(ObjectPath path, Attributes expected, List<Range> ranges, List<ByteBuffer> buffers)
            throws IOException {
        return downloads.readVector(locate(path), expected, ranges, buffers);
    }

    @Override
    public Description describe(ObjectPath path, Attributes expected) throws IOException {
        return downloads.describe(locate(path), expected, () -> stat(path));
    }

    @Override
    public void close() {
        transport.close();
    }

    private Url locate(ObjectPath path) throws IOException {
        if (!isSingleFile()) {
            return root.child(path);
        }
        if (!path.text().equals(lastName)) {
            throw new LarderException(Reason.NOT_FOUND, path + ": the origin is the one file " + root);
        }
        return root;
    }

    private boolean isSingleFile() throws IOException {
        if (rootKind == null) {
            rootKind = probe(root).kind();
        }
        return rootKind == Kind.FILE;
    }

    private Attributes probe(Url url) throws IOException {
        try (Reply reply = headOrGet(url)) {
            if (reply.redirectsToSlash()) {
                redirectsDirectories = true;
                return DIRECTORY;
            }
            if (reply.status() == 200 && reply.isHtml() && reply.url().endsInSlash()) {
                return DIRECTORY;
            }
            Validators validators = Validators.of(reply);
            // Some servers never redirect: they know a directory only by its slash, or show its index under both names.
            boolean generated = reply.status() == 200 && reply.isHtml() && validators.isEmpty();
            if ((reply.status() == 404 || generated) && !redirectsDirectories && hasIndex(url)) {
                return DIRECTORY;
            }
            if (reply.isFromAnotherServer() && validators.modifiedSeconds() != 0) {
                // The next request may go to another mirror, with the same times but other tags.
                validators = new Validators("", validators.modifiedSeconds(), validators.seenSeconds());
            }
            long size = reply.isHead() ? reply.successful().contentLength() : downloads.sizeOf(reply);
            if (validators.isEmpty() && size > 0 && !warnedOfNoValidators.getAndSet(true)) {
                LOG.warn("{} has neither an ETag nor a time: a change that keeps its size will not be noticed", url);
            }
            return validators.file(size);
        }
    }

    private boolean hasIndex(Url url) throws IOException {
        try (Reply reply = headOrGet(url.asDirectory())) {
            if (reply.status() >= 500 || reply.status() == 429) {
                throw reply.failure();
            }
            return reply.status() / 100 == 2 && reply.isHtml();
        }
    }

    /** Falls back on a GET of one byte. Servers that know no size often answer HEAD with zero, so that is checked too. */
    private Reply headOrGet(Url url) throws IOException {
        Reply reply = transport.send(new HttpCall("HEAD", url).stopAtSlash());
        reply.discard();
        boolean sizeless = reply.status() == 200 && (reply.contentLength() <= 0 || reply.isEncoded());
        if ((sizeless && !url.endsInSlash()) || HEAD_REFUSALS.contains(reply.status())) {
            return transport.send(Downloads.firstByte(url).stopAtSlash());
        }
        return reply;
    }
}
