package org.larderfs.internal.fetch;

import java.io.IOException;
import java.util.function.Consumer;
import org.larderfs.internal.content.CachedVersion;
import org.larderfs.internal.content.OriginRef;
import org.larderfs.internal.origin.Download;
import org.larderfs.internal.origin.Progress;
import org.larderfs.internal.origin.RetryingOrigin;
import org.larderfs.model.LarderException;
import org.larderfs.model.LarderException.Reason;
import org.larderfs.model.Range;

/** Requests for the bytes of one version, whose failures tell the inode cache when the object has changed. */
public final class VersionedReads {
    private final RetryingOrigin remote;
    private final Consumer<OriginRef> onChange;

    /** {@code onChange} hears of a version that the origin no longer has, before any reader of it does. */
    public VersionedReads(RetryingOrigin remote, Consumer<OriginRef> onChange) {
        this.remote = remote;
        this.onChange = onChange;
    }

    Download download(CachedVersion content, Range range, Progress progress) throws IOException {
        OriginRef ref = content.originRef();
        return remote.download(ref.path(), ref.attributes(), range, progress);
    }

    Download downloadDescribed(CachedVersion content, Progress progress) throws IOException {
        OriginRef ref = content.originRef();
        return remote.downloadDescribed(ref.path(), ref.attributes(), progress);
    }

    /** Returns the failure, for the caller to throw. */
    IOException invalidateIfStale(CachedVersion content, IOException failure) {
        if (LarderException.is(failure, Reason.STALE)) {
            onChange.accept(content.originRef());
        }
        return failure;
    }
}
