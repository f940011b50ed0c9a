package org.larderfs.internal.origin;

import static org.larderfs.model.UnixAttributes.NO_ID;

import org.larderfs.model.Attributes;
import org.larderfs.model.UnixAttributes;

/** A file's user and group. As in chown(2), either may be {@link UnixAttributes#NO_ID}, for "not given". */
public record Owner(int uid, int gid) {
    public static final Owner NONE = new Owner(NO_ID, NO_ID);

    public static Owner of(Attributes attributes) {
        return new Owner(attributes.unix().uid(), attributes.unix().gid());
    }

    /** This owner, with what it does not give taken from the other. */
    public Owner over(Owner other) {
        return new Owner(uid == NO_ID ? other.uid : uid, gid == NO_ID ? other.gid : gid);
    }

    /** Only those ids of this owner that the other gives too. */
    public Owner asFarAs(Owner other) {
        return new Owner(other.uid == NO_ID ? NO_ID : uid, other.gid == NO_ID ? NO_ID : gid);
    }

    public Attributes applyTo(Attributes attributes) {
        UnixAttributes unix = attributes.unix();
        return unix.uid() == uid && unix.gid() == gid
                ? attributes
                : attributes.withUnix(new UnixAttributes(unix.special(), uid, gid, unix.links(), unix.fileId()));
    }

    /**
     * The mode to store for a file that should have this owner and has got {@code stored}. A group that stands in for
     * the right one gets no more rights than everybody has.
     */
    public int safeMode(int mode, Owner stored) {
        boolean otherGroup = gid != NO_ID && stored.gid != NO_ID && gid != stored.gid;
        return otherGroup && mode != Attributes.NO_MODE ? mode & (~02070 | (mode & 07) << 3) : mode;
    }
}
