package org.larderfs.internal.util;

import java.util.LinkedHashMap;
import java.util.Map;

/** A map that drops the entry that was used longest ago when it is full. Not thread-safe, and fully predictable. */
public final class LruMap<K, V> extends LinkedHashMap<K, V> {
    private static final long serialVersionUID = 1;

    private final int sizeMax;

    public LruMap(int sizeMax) {
        super(16, 0.75f, true);
        this.sizeMax = sizeMax;
    }

    @Override
    protected boolean removeEldestEntry(Map.Entry<K, V> eldest) {
        return size() > sizeMax;
    }
}
