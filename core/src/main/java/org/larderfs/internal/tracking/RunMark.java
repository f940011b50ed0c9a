package org.larderfs.internal.tracking;

/** A record that is there while the volumes may hold data that no record accounts for, as they do after a kill. */
public final class RunMark {
    private static final byte[] KEY = Table.META.key("running");

    private RunMark() {}

    /** Returns whether it was set already. */
    public static boolean set(Tracking tracking) {
        boolean wasSet = tracking.get(KEY) != null;
        tracking.stage(new Batch().put(KEY, new Encoder()));
        return wasSet;
    }

    public static void clear(Tracking tracking) {
        tracking.delete(KEY);
    }
}
