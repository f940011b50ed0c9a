package org.larderfs.internal.tracking;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatCode;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.larderfs.faults.FuzzTarget;

/**
 * The input is a list of changes to an LMDB file, three bytes each: where, and which bits. If the check lets the file
 * through, LMDB must find the newest records in it and be able to go on.
 */
public final class StoreTarget implements FuzzTarget {
    private static final int MAP_BYTES = 1 << 20;

    private final Path directory = Files.createTempDirectory("larder-store");
    private final Path file = directory.resolve("data.mdb");
    private final Map<Batch.Key, ByteBuffer> records = new HashMap<>();
    private final byte[] sound;

    public StoreTarget() throws IOException {
        directory.toFile().deleteOnExit();
        file.toFile().deleteOnExit();
        try (LmdbStore store = new LmdbStore(directory, MAP_BYTES)) {
            for (int commit = 0; commit < 3; commit++) {
                Batch batch = new Batch();
                for (int i = 0; i < 40; i++) {
                    batch.put(
                            Table.META.key(30 * commit + i),
                            new Encoder().putText(Integer.toString(commit).repeat(i == 7 ? 4000 : 30)));
                }
                store.commit(batch.changes);
                batch.changes.forEach((key, value) -> records.put(key, ByteBuffer.wrap(value)));
            }
        }
        sound = Files.readAllBytes(file);
        assertThat(sound.length).isLessThanOrEqualTo(1 << 16);
    }

    /** They change the size of the map, which LMDB is told anew at each start. */
    @Override
    public List<String> samples() {
        return List.of("\0\42\1\20\42\1", "\20\43\2\0\43\4\0\42\10");
    }

    @Override
    public boolean accepts(byte[] input) throws IOException {
        byte[] changed = sound.clone();
        for (ByteBuffer changes = ByteBuffer.wrap(input); changes.remaining() >= 3; ) {
            changed[changes.getChar() % changed.length] ^= changes.get();
        }
        Files.write(file, changed);
        try {
            StoreCheck.check(file);
        } catch (StoreCheck.Damage e) {
            return false;
        }
        try (LmdbStore store = new LmdbStore(directory, MAP_BYTES)) {
            byte[] table = {Table.META.code};
            Map<Batch.Key, ByteBuffer> found = new HashMap<>();
            store.page(table, table, 1000).forEach(record -> found.put(new Batch.Key(record.key()), record.value()));
            assertThat(found.equals(records)).as("the records are the newest").isTrue();
            store.commit(new Batch().delete(Table.META.key(7)).put(Table.META.key(200), new Encoder()).changes);
        }
        assertThatCode(() -> StoreCheck.check(file)).doesNotThrowAnyException();
        return true;
    }
}
