package org.larderfs.internal.origin.s3;

import java.io.IOException;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.origin.ParallelRequests;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.Attributes;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/** The two questions of a stat, which are asked at once. A link is looked for only if neither finds anything. */
final class NameLookup {
    private final S3Connection connection;
    private final S3Listings listings;
    private final S3Objects objects;
    private final S3Links links;
    private final ObjectPath path;
    private final String key;
    private boolean directory;
    private Optional<Attributes> file = Optional.empty();
    private @Nullable IOException listingForbidden;
    private @Nullable IOException headFailure;

    NameLookup(S3Connection connection, S3Listings listings, S3Objects objects, S3Links links, ObjectPath path)
            throws LarderException {
        this.connection = connection;
        this.listings = listings;
        this.objects = objects;
        this.links = links;
        this.path = path;
        key = connection.location().key(path);
    }

    Attributes run(ParallelRequests workers) throws IOException {
        workers.forEach(2, 2, question -> {
            if (question == 0) {
                askForDirectory();
            } else {
                askForFile();
            }
        });
        return answer();
    }

    /** A login may have the right to read files, but not to list. */
    private void askForDirectory() throws IOException {
        try {
            directory = connection.location().hasRoomFor(path, "/") && listings.exists(key + "/");
        } catch (IOException e) {
            if (!S3Failures.isForbidden(e)) {
                throw e;
            }
            listingForbidden = e;
        }
    }

    private void askForFile() {
        try {
            file = objects.find(key);
        } catch (IOException e) {
            headFailure = e;
        }
    }

    /** The listing's failure counts first, since a reply to HEAD gives no reasons. */
    private Attributes answer() throws IOException {
        if (directory) {
            return S3Origin.DIRECTORY;
        }
        if (file.isPresent()) {
            return file.get();
        }
        if (listingForbidden != null) {
            throw listingForbidden;
        }
        if (headFailure != null) {
            throw headFailure;
        }
        return links.find(path)
                .orElseThrow(() -> connection.failure(Reason.NOT_FOUND, key, "no such object"))
                .shown();
    }
}
