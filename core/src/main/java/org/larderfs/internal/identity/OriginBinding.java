package org.larderfs.internal.identity;

import java.io.IOException;
import org.jspecify.annotations.Nullable;
import org.larderfs.internal.metadata.InodeCache;
import org.larderfs.internal.origin.Origin;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.internal.origin.file.DirectoryOrigin;
import org.larderfs.internal.tracking.Decoder;
import org.larderfs.internal.tracking.Encoder;
import org.larderfs.internal.tracking.Table;
import org.larderfs.internal.tracking.Tracking;
import org.larderfs.internal.util.Names;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;

/** A cache serves one origin, as one account sees it: paths and versions mean nothing anywhere else. */
public final class OriginBinding {
    static final String OVERRIDE = "--same-origin";

    private static final byte[] URL_KEY = Table.META.key("origin");

    private final Tracking tracking;
    private final RetryingOrigin remote;
    private final String url;
    private final boolean isNew;
    private final boolean vouchedFor;
    private final AccountBinding account;

    /**
     * Refuses another origin, and another account if there is unsent data. If there is none, another account gets an
     * emptied cache, so this has to run before any record is read.
     *
     * @param vouchedFor whether the user says that a changed login or directory leads to the same files as before
     */
    public OriginBinding(Tracking tracking, RetryingOrigin remote, String url, boolean vouchedFor) throws IOException {
        this.tracking = tracking;
        this.remote = remote;
        this.url = url;
        this.vouchedFor = vouchedFor;
        String bound = urlOf(tracking);
        if (bound != null && !bound.equals(url)) {
            throw new LarderException(
                    Reason.BAD_SETTINGS,
                    "the cache directory " + tracking.directory().path() + " belongs to " + Names.printable(bound)
                            + "; choose another --cache-dir");
        }
        isNew = bound == null;
        account = new AccountBinding(tracking, remote);
        if (isNew || vouchedFor) {
            account.accept(remote.origin().account());
        } else {
            account.checkAtStart();
        }
        account.finishEmptying();
    }

    /** Null for a cache that no origin has answered yet. */
    public static @Nullable String urlOf(Tracking tracking) {
        Decoder bound = tracking.get(URL_KEY);
        return bound == null ? null : bound.getText();
    }

    /**
     * Guards every request from now on, and makes sure that there is a root to mount.
     *
     * @param origin without any wrapper
     */
    public void start(Origin origin, InodeCache inodes) throws IOException {
        Runnable distrust = () -> inodes.refresh(ObjectPath.ROOT);
        if (vouchedFor) {
            distrust.run();
        }
        if (origin instanceof DirectoryOrigin directory) {
            remote.guardWith(new RootBinding(tracking, directory, isNew || vouchedFor, distrust));
        } else {
            remote.guardWith(account.guard(distrust));
        }
        inodes.requireRoot(() -> tracking.put(URL_KEY, new Encoder().putText(url)));
    }
}
