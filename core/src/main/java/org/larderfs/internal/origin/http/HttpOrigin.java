package org.larderfs.internal.origin.http;

import java.io.IOException;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.Origin;
import org.larderfs.internal.origin.Origin.ListingSink;
import org.larderfs.internal.origin.OriginSettings;
import org.larderfs.internal.util.Names;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.Kind;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/** A web server's directory index, or one file, which is shown as a directory that holds only it. */
public final class HttpOrigin extends DownloadingOrigin {
    /** Indexes give no usable time for a directory. Without one, a listing knows all that a stat would. */
    static final Attributes DIRECTORY = Attributes.directory(0);

    private static final String INDEX_ADVICE =
            "that the server's index is on; without one, name the files with --file-list";

    private final Url root;
    private final String identity;
    private final HeadStats stats;
    /** The last name of a URL with no final slash, which may be a file's; else empty. */
    private final String lastName;

    private volatile @Nullable Kind rootKind;

    private HttpOrigin(String spec, OriginSettings settings, boolean hasIndexes) throws LarderException {
        super(new Transport(spec, settings), false, settings.clock());
        root = Url.ofSpec(spec);
        identity = root.identity();
        lastName = root.endsInSlash() || !hasIndexes ? "" : root.lastName();
        rootKind = lastName.isEmpty() ? Kind.DIRECTORY : null;
        stats = new HeadStats(transport(), downloads(), hasIndexes);
    }

    public static Origin open(String spec, OriginSettings settings) throws LarderException {
        return new HttpOrigin(spec, settings, true);
    }

    /** For a directory whose files are known from elsewhere, and of which only those are asked for. */
    public static Origin openWithoutIndex(String spec, OriginSettings settings) throws LarderException {
        return new HttpOrigin(spec, settings, false);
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
            return stats.stat(locate(path));
        }
        if (isSingleFile()) {
            stats.stat(root);
        } else {
            try (Reply reply = stats.headOrGet(root.asDirectory())) {
                boolean noIndex =
                        reply.isSuccess() ? !reply.isHtml() : reply.status() / 100 == 4 && reply.status() != 429;
                if (noIndex && BucketUrls.isBucket(root, reply)) {
                    throw reply.unusable(Reason.BAD_SETTINGS, BucketUrls.advice(root));
                }
                if (reply.status() == 403) {
                    throw reply.unusable(Reason.DENIED, "forbidden (HTTP 403); check the login, and " + INDEX_ADVICE);
                }
                if (reply.status() == 404) {
                    throw reply.unusable(Reason.NOT_FOUND, "not found (HTTP 404); check the path, and " + INDEX_ADVICE);
                }
                reply.successful();
            }
        }
        return DIRECTORY;
    }

    @Override
    public void list(ObjectPath directory, ListingSink sink) throws IOException {
        if (directory.isRoot() && isSingleFile()) {
            sink.accept(lastName, Kind.FILE, stats.stat(root));
            return;
        }
        Url url = locate(directory).asDirectory();
        try (Reply reply = transport().send(new HttpCall("GET", url).header("Accept", "text/html, */*;q=0.1"))) {
            if (reply.status() == 404 && !directory.isRoot() && stat(directory).kind() == Kind.DIRECTORY) {
                throw reply.unusable(
                        Reason.DENIED, "the directory exists, but has no index (HTTP 404); check " + INDEX_ADVICE);
            }
            if (!IndexPage.read(reply.successful(), sink)) {
                transport().standIns().refuseInPlaceOfIndex(url, reply);
            }
        }
    }

    @Override
    protected Url locate(ObjectPath path) throws IOException {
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
            try {
                rootKind = stats.stat(root).kind();
            } catch (LarderException e) {
                if ((e.reason() == Reason.NOT_FOUND || e.reason() == Reason.DENIED) && BucketUrls.isKnown(root)) {
                    throw new LarderException(e.reason(), e.getMessage() + "; " + BucketUrls.advice(root), e);
                }
                throw e;
            }
        }
        return rootKind == Kind.FILE;
    }
}
