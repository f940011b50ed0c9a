package org.larderfs.internal.volume;

import java.util.ArrayList;
import java.util.List;

/**
 * The evicted data that has come back lately, reduced to one question: how far back does a job reach that has been
 * running since a given time? While a job makes its second pass over some data, in any order, the answer is the start
 * of the first pass. Not thread-safe.
 */
final class Returns {
    private static final int KEPT_MAX = 1024;

    /** Returns are merged if they are closer together than this share of their age. */
    private static final int RESOLUTION = 8;

    private record Return(long atMillis, long lastUseMillis) {}

    /** Ascending by both times: a return is dropped when a later one reaches further back. */
    private final List<Return> returns = new ArrayList<>();

    /** Notes a return, and gives the earliest last use among all that have returned since this one's last use. */
    long reachOf(long lastUseMillis, long nowMillis) {
        while (!returns.isEmpty() && returns.get(returns.size() - 1).lastUseMillis() >= lastUseMillis) {
            returns.remove(returns.size() - 1);
        }
        if (returns.size() >= KEPT_MAX) {
            thinOut(nowMillis);
        }
        returns.add(new Return(nowMillis, lastUseMillis));
        for (Return earlier : returns) {
            if (earlier.atMillis() >= lastUseMillis) {
                return earlier.lastUseMillis();
            }
        }
        return lastUseMillis;
    }

    /** A merged return has the later time and the earlier use, so an answer can only reach too far back. */
    private void thinOut(long nowMillis) {
        List<Return> merged = new ArrayList<>();
        Return first = null;
        for (Return next : returns) {
            if (first != null
                    && (next.atMillis() - first.atMillis()) * RESOLUTION <= Math.abs(nowMillis - next.atMillis())) {
                merged.remove(merged.size() - 1);
            } else {
                first = next;
            }
            merged.add(new Return(next.atMillis(), first.lastUseMillis()));
        }
        returns.clear();
        returns.addAll(merged);
    }
}
