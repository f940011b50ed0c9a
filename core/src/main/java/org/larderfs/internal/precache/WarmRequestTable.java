package org.larderfs.internal.precache;

import java.io.IOException;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.larderfs.internal.tracking.Batch;
import org.larderfs.internal.tracking.Encoder;
import org.larderfs.internal.tracking.Table;
import org.larderfs.internal.tracking.Tracking;
import org.larderfs.internal.util.ObjectPath;

/** Unfinished orders in the tracking data. An order's head is written last and deleted first, and only it counts. */
final class WarmRequestTable {
    private final Tracking tracking;

    /** Takes a stored item into its order again. */
    @FunctionalInterface
    interface Restorer {
        void restore(WarmRequest order, long id, long masterId);
    }

    WarmRequestTable(Tracking tracking) {
        this.tracking = tracking;
    }

    /** The orders, oldest first. Their items may have moved up, and are stored at their new places. */
    List<WarmRequest> restore(Restorer restorer) throws IOException {
        Map<Long, WarmRequest> orders = new LinkedHashMap<>();
        tracking.scan(Table.ORDERS, (key, value) -> {
            long number = key.getLong();
            boolean pin = value.getFlag();
            boolean byUser = value.getFlag();
            List<ObjectPath> roots = new ArrayList<>();
            while (value.hasMore()) {
                roots.add(value.getPath());
            }
            orders.put(number, new WarmRequest(number, new WarmRequest.Terms(roots, pin, byUser)));
        });
        tracking.scan(Table.ORDER_ITEMS, (key, value) -> {
            long number = key.getLong();
            Batch move = new Batch().delete(key(number, key.getInt()));
            WarmRequest order = orders.get(number);
            if (order != null) {
                int place = order.count();
                restorer.restore(order, value.getLong(), value.getLong());
                if (order.count() > place) {
                    put(move, order, place, order.get(place));
                }
            }
            tracking.apply(move);
        });
        return List.copyOf(orders.values());
    }

    void save(WarmRequest order) {
        for (int place = 0; place < order.count(); place++) {
            tracking.apply(put(new Batch(), order, place, order.get(place)));
        }
        Encoder head = new Encoder().putFlag(order.terms.pin()).putFlag(order.terms.byUser());
        order.terms.roots().forEach(root -> head.putText(root.text()));
        tracking.put(Table.ORDERS.key(order.number), head);
    }

    static Batch put(Batch batch, WarmRequest order, int place, WarmRequest.Item item) {
        return batch.put(
                key(order.number, place), new Encoder().putLong(item.id()).putLong(item.masterId()));
    }

    void delete(WarmRequest order) {
        tracking.delete(Table.ORDERS.key(order.number));
        for (int place = 0; place < order.count(); place++) {
            tracking.delete(key(order.number, place));
        }
    }

    private static byte[] key(long number, int place) {
        return Table.ORDER_ITEMS.key().putLong(number).putInt(place).toBytes();
    }
}
