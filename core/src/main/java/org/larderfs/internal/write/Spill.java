package org.larderfs.internal.write;

import java.util.ArrayList;
import java.util.List;

/** The start of a file too large for the cache, which has gone to the origin in parts and is not visible there yet. */
record Spill(String handle, List<String> receipts, Fingerprint sent) {
    Spill with(String receipt, Fingerprint now) {
        List<String> more = new ArrayList<>(receipts);
        more.add(receipt);
        return new Spill(handle, more, now);
    }
}
