package org.larderfs.bench;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.function.Function;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import java.util.zip.CRC32C;
import org.larderfs.model.Range;

/**
 * Jobs that users run on such a mount. Each has a variation, with other programs, sizes and orders, which shows whether
 * a result holds beyond the job that Larder was tuned on. Never tune on a variation.
 */
final class Jobs {
    /** Runs in a directory with the jobs' data, and returns something that depends on what it has read. */
    interface Program {
        Object run(Path root) throws Exception;
    }

    /**
     * @param wanted how many times as fast as the best peer Larder should be; 0 for a variation
     * @param warmed for a warm, its directory; else empty
     */
    record Job(String key, Report.Row row, double wanted, Program program, String warmed) {}

    static final List<Job> ALL = List.of(
            job("stream", "stream 512 MiB", 1, shell("dd if=model.bin bs=1M of=/dev/null 2>&1 | grep records")),
            job("model", "load a model through `mmap`, out of order", 1.2, Jobs::loadModel),
            job("epoch", "a shuffled epoch over 2,000 images, 8 workers", 3, Jobs::epoch),
            job(
                    "parquet",
                    "DuckDB, 2 columns of 16 in Parquet",
                    1.5,
                    duckdb("select sum(c4 % 999), sum(c10 % 999) from 'table/*.parquet'")),
            job("find", "`find` over a source tree", 3, shell("find python -type f -printf '%s %p\\n' | sort")),
            job("grep", "`grep -r` over it", 15, shell("grep -rc return python | sort")),
            job(
                    "import",
                    "Python imports from it",
                    2,
                    shell(
                            "PYTHONHOME=$PWD/python /usr/bin/python3 -BS -c 'import argparse, asyncio, csv, email.message, http.client, json, logging.config, unittest, xml.etree.ElementTree; print(json.dumps(1))'")),
            job(
                    "sqlite",
                    "an SQLite range scan",
                    1,
                    sqlite("select count(*), sum(length(body)) from item where id between 120000 and 180000")),
            warm("warm", "`larder warm` of the images, against `rclone copy`", 1, "images"),
            job(
                    "stream2",
                    "stream 6 shards of 40 to 80 MiB, 3 at a time",
                    0,
                    shell("ls shards/* | xargs -P3 -n1 cksum | sort")),
            job("model2", "read a model's tensors of mixed sizes, 4 threads", 0, Jobs::readTensors),
            job(
                    "epoch2",
                    "an epoch over 600 recordings and their texts, by a manifest, 4 workers",
                    0,
                    Jobs::speechEpoch),
            job(
                    "parquet2",
                    "DuckDB, 3 uneven columns of 9 in large row groups",
                    0,
                    duckdb("select max(a), sum(f) from 'events/all.parquet' where kind < 50")),
            job("find2", "`ls -lR` of Perl's library", 0, shell("ls -lR perl | awk '/^-/ { print $5, $NF }'")),
            job("grep2", "`tar` of it", 0, shell("tar c --sort=name perl | tar xO | cksum")),
            job(
                    "import2",
                    "Perl modules from it",
                    0,
                    shell(
                            "perl -Iperl -MTest::More -MPod::Usage -MJSON::PP -MHTTP::Tiny -MMath::BigFloat -MArchive::Tar -e 'print scalar keys %INC'")),
            job(
                    "sqlite2",
                    "an SQLite join of two distant ranges",
                    0,
                    sqlite(
                            "select count(*), sum(a.body < b.body) from item a join item b on b.id = a.id + 250000 where a.id between 30000 and 50000")),
            warm("warm2", "`larder warm` of the source tree, against `rclone copy`", 0, "python"));

    private Jobs() {}

    private static Job job(String key, String name, double wanted, Program program) {
        return new Job(key, new Report.Row(name, "s", false), wanted, program, "");
    }

    private static Job warm(String key, String name, double wanted, String directory) {
        Program check = shell("find " + directory + " -type f | sort | xargs -d '\\n' cat | cksum");
        return new Job(key, new Report.Row(name, "s", false), wanted, check, directory);
    }

    private static Program shell(String script) {
        return root -> command("bash", "-o", "pipefail", "-ec", "cd \"$0\"; " + script, root.toString());
    }

    private static Program duckdb(String query) {
        return shell("duckdb -csv -c \"set threads = 2; " + query + "\"");
    }

    private static Program sqlite(String query) {
        return root -> command("sqlite3", "file:" + root + "/rows.db?immutable=1", query);
    }

    /** A slow peer takes minutes, which is longer than a test may wait for a command. */
    static String command(String... words) throws IOException, InterruptedException {
        Process process = new ProcessBuilder(words)
                .redirectError(ProcessBuilder.Redirect.INHERIT)
                .start();
        String output = new String(process.getInputStream().readAllBytes(), StandardCharsets.UTF_8);
        if (process.waitFor() != 0) {
            throw new IOException(String.join(" ", words) + " failed");
        }
        return output;
    }

    /** Touches each page of each tensor. */
    private static Object loadModel(Path root) throws IOException {
        try (FileChannel channel = FileChannel.open(root.resolve("model.bin"))) {
            ByteBuffer mapped = channel.map(FileChannel.MapMode.READ_ONLY, 0, channel.size());
            long sum = 0;
            for (int tensor :
                    shuffled(IntStream.range(0, JobData.TENSORS).boxed().toList())) {
                int start = JobData.MODEL_HEADER_BYTES + tensor * JobData.TENSOR_BYTES;
                for (int at = start; at < start + JobData.TENSOR_BYTES; at += Work.PAGE) {
                    sum = 31 * sum + mapped.get(at);
                }
            }
            return sum;
        }
    }

    private static Object readTensors(Path root) throws Exception {
        try (FileChannel channel = FileChannel.open(root.resolve("model.bin"))) {
            Random random = new Random(2);
            List<Range> tensors = new ArrayList<>();
            for (long at = 0;
                    at < channel.size();
                    at = tensors.get(tensors.size() - 1).end()) {
                tensors.add(new Range(at, Math.min(channel.size() - at, 12_345L << random.nextInt(11))));
            }
            return inParallel(4, shuffled(tensors), tensor -> () -> {
                ByteBuffer data = ByteBuffer.allocate((int) tensor.length());
                while (data.hasRemaining()) {
                    channel.read(data, tensor.offset() + data.position());
                }
                return checksum(data.array());
            });
        }
    }

    private static Object epoch(Path root) throws Exception {
        try (Stream<Path> all = Files.walk(root.resolve("images"))) {
            List<Path> images = all.filter(file -> file.toString().endsWith(".jpg"))
                    .sorted()
                    .toList();
            return inParallel(8, shuffled(images), image -> () -> checksum(Files.readAllBytes(image)));
        }
    }

    /** It knows the names, and so lists nothing. */
    private static Object speechEpoch(Path root) throws Exception {
        List<Integer> manifest = IntStream.range(0, JobData.RECORDINGS).boxed().toList();
        return inParallel(
                4,
                shuffled(manifest),
                number -> () -> checksum(Files.readAllBytes(root.resolve("speech/" + number + ".flac")))
                        + checksum(Files.readAllBytes(root.resolve("speech/" + number + ".txt"))));
    }

    private static <T> long inParallel(int workers, List<T> items, Function<T, Callable<Long>> work) throws Exception {
        ExecutorService pool = Executors.newFixedThreadPool(workers);
        try {
            long sum = 0;
            for (Future<Long> result : pool.invokeAll(items.stream().map(work).toList())) {
                sum = 31 * sum + result.get();
            }
            return sum;
        } finally {
            pool.shutdown();
        }
    }

    private static long checksum(byte[] bytes) {
        CRC32C crc = new CRC32C();
        crc.update(bytes);
        return crc.getValue();
    }

    private static <T> List<T> shuffled(List<T> items) {
        List<T> copy = new ArrayList<>(items);
        Collections.shuffle(copy, new Random(7));
        return copy;
    }
}
