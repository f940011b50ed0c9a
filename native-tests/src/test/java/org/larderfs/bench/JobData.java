package org.larderfs.bench;

import java.io.IOException;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.SplittableRandom;
import org.larderfs.mount.Result;

/** The files that the jobs read. They take a minute to make, and are kept for the next run. */
final class JobData {
    static final int TENSORS = 128;
    static final int TENSOR_BYTES = 4 * Work.MIB;

    /** Real model files start with an index, so their tensors do not lie on round offsets. */
    static final int MODEL_HEADER_BYTES = 54_321;

    static final int RECORDINGS = 600;

    private static final String TREES_AND_TABLES = """
            version=$(/usr/bin/python3 -c 'import sys; print("python%d.%d" % sys.version_info[:2])')
            mkdir -p python/lib table events
            cp -rLp /usr/lib/$version python/lib
            rm -rf python/lib/$version/config-* python/lib/$version/sitecustomize.py
            cp -rLp "$(perl -MConfig -e 'print $Config{privlib}')" perl
            rm -rf perl/unicore perl/Unicode
            sqlite3 rows.db 'create table item(id integer primary key, body blob);
                insert into item select value, randomblob(400) from generate_series(1, 400000)'
            if command -v duckdb >/dev/null; then
                columns=$(for c in $(seq 16); do printf 'hash(range, %s) as c%s,' $c $c; done)
                mixed="range as id, range % 97 as kind, md5(range::text) as a, hash(range) as b, random() as c,
                    md5((-range)::text) as d, hash(range, 1) as e, (range * 7919 % 100003)::int as f, random() as g"
                for part in 0 1 2 3; do
                    duckdb -c "copy (select $columns from range(${part}000000, ${part}999999)) to 'table/$part.parquet'"
                done
                duckdb -c "copy (select $mixed from range(3000000)) to 'events/all.parquet' (row_group_size 300000)"
            fi
            find . -path ./python -prune -o -type f -exec touch -d 2020-01-01 {} +
            """;

    private JobData() {}

    static Path directory() throws IOException {
        Path data = Path.of(System.getProperty("larder.checkout"), "native-tests/target/bench/job-data");
        if (Files.exists(data)) {
            return data;
        }
        Path making = data.resolveSibling("job-data.new");
        Result.of(new ProcessBuilder("rm", "-rf", making.toString())).ok();
        SplittableRandom random = new SplittableRandom(1);
        write(making.resolve("model.bin"), MODEL_HEADER_BYTES + (long) TENSORS * TENSOR_BYTES, random);
        for (int shard = 0; shard < 6; shard++) {
            write(making.resolve("shards/" + shard + ".tar"), (40L + 8 * shard) * Work.MIB + 777, random);
        }
        for (int i = 0; i < 2000; i++) {
            write(
                    making.resolve("images/label" + i % 20 + "/" + i + ".jpg"),
                    random.nextInt(50 << 10, 150 << 10),
                    random);
        }
        for (int i = 0; i < RECORDINGS; i++) {
            write(making.resolve("speech/" + i + ".flac"), random.nextInt(20 << 10, 600 << 10), random);
            write(making.resolve("speech/" + i + ".txt"), random.nextInt(50, 500), random);
        }
        Result.of(new ProcessBuilder("sh", "-ec", TREES_AND_TABLES).directory(making.toFile()))
                .ok();
        return Files.move(making, data);
    }

    private static void write(Path file, long bytes, SplittableRandom random) throws IOException {
        Files.createDirectories(file.getParent());
        byte[] piece = new byte[(int) Math.min(Work.MIB, bytes)];
        try (OutputStream out = Files.newOutputStream(file)) {
            for (long left = bytes; left > 0; left -= piece.length) {
                random.nextBytes(piece);
                out.write(piece, 0, (int) Math.min(piece.length, left));
            }
        }
    }
}
