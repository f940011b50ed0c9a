package org.larderfs.precache;

import java.io.IOException;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.larderfs.model.ObjectPath;
import org.larderfs.tracking.Batch;
import org.larderfs.tracking.Encoder;
import org.larderfs.tracking.Table;
import org.larderfs.tracking.Tracking;

/** Unfinished orders in the tracking data. An order's head is written last and deleted first, and only it counts. */
final class OrderTable {
    private final Tracking tracking;

    /** Takes a stored item into its order again. */
    @FunctionalInterface
    interface Restorer {
        void restore(Order order, long id, long masterId);
    }

    OrderTable(Tracking tracking) {
        this.tracking = tracking;
    }

    /** The orders, oldest first. Their items may have moved up, and are stored at their new places. */
    List<Order> restore(Restorer restorer) throws IOException {
        Map<Long, Order> orders = new LinkedHashMap<>();
        tracking.scan(Table.ORDERS, (key, value) -> {
            long number = key.getLong();
            boolean pin = value.getFlag();
            boolean byUser = value.getFlag();
            List<ObjectPath> roots = new ArrayList<>();
            while (value.hasMore()) {
                roots.add(value.getPath());
            }
            orders.put(number, new Order(number, new Order.Terms(roots, pin, byUser)));
        });
        tracking.scan(Table.ORDER_ITEMS, (key, value) -> {
            long number = key.getLong();
            Batch move = new Batch().delete(key(number, key.getInt()));
            Order order = orders.get(number);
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

    void save(Order order) {
        for (int place = 0; place < order.count(); place++) {
            tracking.apply(put(new Batch(), order, place, order.get(place)));
        }
        Encoder head = new Encoder().putFlag(order.terms.pin()).putFlag(order.terms.byUser());
        order.terms.roots().forEach(root -> head.putText(root.text()));
        tracking.put(Table.ORDERS.key(order.number), head);
    }

    static Batch put(Batch batch, Order order, int place, Order.Item item) {
        return batch.put(
                key(order.number, place), new Encoder().putLong(item.id()).putLong(item.masterId()));
    }

    void delete(Order order) {
        tracking.delete(Table.ORDERS.key(order.number));
        for (int place = 0; place < order.count(); place++) {
            tracking.delete(key(order.number, place));
        }
    }

    private static byte[] key(long number, int place) {
        return Table.ORDER_ITEMS.key().putLong(number).putInt(place).toBytes();
    }
}
