package org.larderfs.internal.profile;

import com.google.errorprone.annotations.concurrent.GuardedBy;
import java.io.IOException;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.larderfs.internal.tracking.Decoder;
import org.larderfs.internal.tracking.Encoder;
import org.larderfs.internal.tracking.Table;
import org.larderfs.internal.tracking.Tracking;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.model.UsedName;

/**
 * Notes the names that programs have looked up, listed or missed. It is kept in memory and stored at the stop, so a
 * lookup costs the disk nothing. Once it is full, the names that were first used longest ago make way.
 */
public final class NameLog implements AutoCloseable {
    private static final byte[] KEY = Table.META.key("used-names");
    private static final int NAMES_MAX = 1 << 15;
    private static final int CHARS_MAX = 2 << 20;

    private record Noted(ObjectPath path, UsedName.Use use) {}

    private final Tracking tracking;

    /** Lets a name that has been noted pass without a lock. */
    private final Set<Noted> known = ConcurrentHashMap.newKeySet();

    @GuardedBy("this")
    private final Deque<Noted> inOrder = new ArrayDeque<>();

    @GuardedBy("this")
    private long chars;

    @GuardedBy("this")
    private boolean loaded;

    public NameLog(Tracking tracking) {
        this.tracking = tracking;
    }

    public void note(ObjectPath path, UsedName.Use use) {
        Noted name = new Noted(path, use);
        if (!known.contains(name)) {
            add(name);
        }
    }

    private synchronized void add(Noted name) {
        if (known.add(name)) {
            inOrder.addLast(name);
            chars += name.path().text().length();
        }
        while (inOrder.size() > NAMES_MAX || chars > CHARS_MAX) {
            Noted oldest = inOrder.removeFirst();
            known.remove(oldest);
            chars -= oldest.path().text().length();
        }
    }

    /** The names at and below some paths, in the order of their first use. */
    public synchronized List<UsedName> profile(List<ObjectPath> trees) throws IOException {
        load();
        return inOrder.stream()
                .filter(name -> trees.stream().anyMatch(name.path()::isWithin))
                .map(name -> new UsedName(name.path().text(), name.use()))
                .toList();
    }

    public synchronized void forget(ObjectPath tree) throws IOException {
        load();
        takeAll().stream().filter(name -> !name.path().isWithin(tree)).forEach(this::add);
    }

    /** Puts the names of earlier runs before those of this one. It is left until they are needed, for a quick start. */
    @GuardedBy("this")
    private void load() throws IOException {
        Decoder record = loaded ? null : tracking.get(KEY);
        loaded = true;
        if (record != null) {
            List<Noted> recent = takeAll();
            while (record.hasMore()) {
                add(new Noted(record.getPath(), UsedName.Use.valueOf(record.getText())));
            }
            recent.forEach(this::add);
        }
    }

    @GuardedBy("this")
    private List<Noted> takeAll() {
        List<Noted> all = List.copyOf(inOrder);
        inOrder.clear();
        known.clear();
        chars = 0;
        return all;
    }

    @Override
    public synchronized void close() throws IOException {
        if (loaded || !inOrder.isEmpty()) {
            load();
            Encoder record = new Encoder();
            inOrder.forEach(name ->
                    record.putText(name.path().text()).putText(name.use().name()));
            tracking.put(KEY, record);
        }
    }
}
