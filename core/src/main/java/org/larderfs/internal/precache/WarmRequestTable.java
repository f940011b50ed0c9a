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

/** Unfinished requests in the tracking data. A request's head is written last and deleted first, and only it counts. */
final class WarmRequestTable {
    private final Tracking tracking;

    /** Takes a stored member into its request again. */
    @FunctionalInterface
    interface Restorer {
        void restore(WarmRequest request, long id, long masterId);
    }

    WarmRequestTable(Tracking tracking) {
        this.tracking = tracking;
    }

    /** The requests, oldest first. Their members may have moved up, and are stored at their new positions. */
    List<WarmRequest> restore(Restorer restorer) throws IOException {
        Map<Long, WarmRequest> requests = new LinkedHashMap<>();
        tracking.scan(Table.ORDERS, (key, value) -> {
            long number = key.getLong();
            boolean pin = value.getFlag();
            boolean byUser = value.getFlag();
            List<ObjectPath> roots = new ArrayList<>();
            while (value.hasMore()) {
                roots.add(value.getPath());
            }
            requests.put(number, new WarmRequest(number, new WarmRequest.Terms(roots, pin, byUser), false));
        });
        tracking.scan(Table.ORDER_ITEMS, (key, value) -> {
            long number = key.getLong();
            Batch move = new Batch().delete(key(number, key.getInt()));
            WarmRequest request = requests.get(number);
            if (request != null) {
                int position = request.count();
                restorer.restore(request, value.getLong(), value.getLong());
                if (request.count() > position) {
                    put(move, request, position, request.get(position));
                }
            }
            tracking.apply(move);
        });
        return List.copyOf(requests.values());
    }

    void save(WarmRequest request) {
        for (int position = 0; position < request.count(); position++) {
            tracking.apply(put(new Batch(), request, position, request.get(position)));
        }
        saveHead(request);
    }

    void saveHead(WarmRequest request) {
        Encoder head = new Encoder()
                .putFlag(request.terms().pin())
                .putFlag(request.terms().byUser());
        request.terms().roots().forEach(root -> head.putText(root.text()));
        tracking.put(Table.ORDERS.key(request.number()), head);
    }

    static Batch put(Batch batch, WarmRequest request, int position, WarmRequest.Member member) {
        return batch.put(
                key(request.number(), position),
                new Encoder().putLong(member.id()).putLong(member.masterId()));
    }

    void delete(WarmRequest request) {
        tracking.delete(Table.ORDERS.key(request.number()));
        for (int position = 0; position < request.count(); position++) {
            tracking.delete(key(request.number(), position));
        }
    }

    private static byte[] key(long number, int position) {
        return Table.ORDER_ITEMS.key().putLong(number).putInt(position).toBytes();
    }
}
