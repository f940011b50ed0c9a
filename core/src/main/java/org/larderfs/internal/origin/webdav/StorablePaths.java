package org.larderfs.internal.origin.webdav;

import java.util.regex.Pattern;
import org.larderfs.internal.origin.TemporaryNames;
import org.larderfs.internal.origin.http.Url;
import org.larderfs.internal.util.Names;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/** Refuses the paths that a server is known never to take, so that no file is accepted which could not be sent. */
final class StorablePaths {
    /** nginx and Apache take 8 KiB for a request line or a header. */
    private static final int URL_BYTES_MAX = 8000;
    /** A file system takes 4,095 bytes, of which the server's own directory needs some. */
    private static final int PATH_BYTES_MAX = 4000;

    private static final int NEXTCLOUD_NAME_BYTES_MAX = 250;
    private static final Pattern NEXTCLOUD_REFUSES =
            Pattern.compile("(?is)\\.htaccess|\\s+|.*\\.(part|filepart)|.*[\\\\\\x00-\\x1F].*");
    private static final Pattern XROOTD_REFUSES = Pattern.compile("[?\\x00-\\x1F\\x7F]");

    private final Url root;
    private final Propfinder propfinder;
    private final boolean nextcloud;

    StorablePaths(Url root, Propfinder propfinder) {
        this.root = root;
        this.propfinder = propfinder;
        nextcloud = Nextcloud.serves(root);
    }

    private int nameBytesMax() {
        return nextcloud ? NEXTCLOUD_NAME_BYTES_MAX : Names.NAME_BYTES_MAX;
    }

    void require(ObjectPath path) throws LarderException {
        String name = path.name();
        if (Names.toBytes(name).length > nameBytesMax()
                || isTooLong(path)
                || isTooLong(path.parent().child(TemporaryNames.forUpload()))) {
            throw new LarderException(Reason.NAME_TOO_LONG, path + " is too long for a WebDAV server");
        }
        if (TemporaryNames.isTemporary(name)) {
            throw new LarderException(Reason.INVALID, path + " has the name of one of Larder's temporary files");
        }
        if (nextcloud
                && (!Names.isUnicode(name) || NEXTCLOUD_REFUSES.matcher(name).matches())) {
            throw new LarderException(Reason.INVALID, path + " has a name that Nextcloud forbids");
        }
        if (propfinder.pathsAreUnescaped()) {
            requireFitForXrootd(path);
        }
    }

    static void requireFitForXrootd(ObjectPath path) throws LarderException {
        if (XROOTD_REFUSES.matcher(path.text()).find()) {
            throw new LarderException(
                    Reason.INVALID, path + ": this XRootD cannot store a path with a ? or a control character");
        }
    }

    private boolean isTooLong(ObjectPath path) {
        return root.child(path).toString().length() > URL_BYTES_MAX
                || Names.toBytes(path.text()).length > PATH_BYTES_MAX;
    }
}
