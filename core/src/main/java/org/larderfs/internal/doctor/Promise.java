package org.larderfs.internal.doctor;

import java.util.List;

/** The promises of docs/semantics.md, in its order. Nothing is said of one unless all its checks have been made. */
public enum Promise {
    RIGHT_BYTES("Right bytes or an error", Topic.RANGES),
    ONE_VERSION("One version per descriptor", Topic.VERSIONS),
    SIZE_LIMIT("The size limit holds", Topic.CACHE),
    ONLY_WHAT_IS_NEEDED("Only what is needed is fetched, once", Topic.RANGES),
    OUTAGE("An outage is not a deletion", Topic.CACHE, Topic.LOGIN),
    DURABILITY("Closed or synced data survives", Topic.CACHE, Topic.WRITES, Topic.CONDITIONS),
    RESTART("A crash or a restart is a pause", Topic.FUSE);

    private final String title;
    private final List<Topic> checks;

    Promise(String title, Topic... checks) {
        this.title = title;
        this.checks = List.of(checks);
    }

    String title() {
        return title;
    }

    List<Topic> checks() {
        return checks;
    }
}
