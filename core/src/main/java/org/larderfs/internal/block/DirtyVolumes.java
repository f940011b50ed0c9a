package org.larderfs.internal.block;

import java.io.IOException;
import java.util.HashSet;
import java.util.Set;
import org.larderfs.internal.tracking.Table;
import org.larderfs.internal.tracking.Tracking;

/** Tells from the records alone which volumes hold unsent data, before any of them is opened. */
public final class DirtyVolumes {
    private DirtyVolumes() {}

    /** The numbers of the volumes with a committed dirty block. */
    public static Set<Integer> find(Tracking tracking) throws IOException {
        Set<Integer> numbers = new HashSet<>();
        tracking.scan(Table.SLOTS, (key, value) -> {
            if (BlockReplica.Head.read(value).dirty()) {
                numbers.add(key.getInt());
            }
        });
        return numbers;
    }
}
