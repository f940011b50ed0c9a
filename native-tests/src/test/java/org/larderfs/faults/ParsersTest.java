package org.larderfs.faults;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HexFormat;
import java.util.List;
import java.util.Random;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.larderfs.daemon.cli.ProfileTarget;
import org.larderfs.daemon.control.ProtocolTarget;
import org.larderfs.internal.journal.JournalTarget;
import org.larderfs.internal.origin.http.IndexTarget;
import org.larderfs.internal.origin.http.MultipartTarget;
import org.larderfs.internal.tracking.StoreTarget;
import org.larderfs.mount.Result;

/** Our parsers, under seeded mutations and under Jazzer. */
public class ParsersTest {
    private static FuzzTarget fuzzed;

    static List<Class<? extends FuzzTarget>> targets() {
        return List.of(
                JournalTarget.class,
                ProfileTarget.class,
                MultipartTarget.class,
                IndexTarget.class,
                SizeTarget.class,
                ProtocolTarget.class,
                StoreTarget.class);
    }

    @ParameterizedTest
    @MethodSource("targets")
    void mutatedSamplesAreRefusedOrSound(Class<? extends FuzzTarget> type) throws Exception {
        FuzzTarget target = type.getConstructor().newInstance();
        List<String> samples = target.samples();
        for (String sample : samples) {
            assertThat(target.accepts(FuzzTarget.bytes(sample))).as(sample).isTrue();
        }
        Random random = new Random(1);
        int refused = 0;
        for (int i = 0; i < 400; i++) {
            byte[] input = FuzzTarget.bytes(mutated(samples.get(i % samples.size()), random));
            try {
                refused += target.accepts(input) ? 0 : 1;
            } catch (Exception | AssertionError e) {
                throw new AssertionError("for " + HexFormat.of().formatHex(input), e);
            }
        }
        assertThat(refused).isPositive();
    }

    private static String mutated(String sample, Random random) {
        StringBuilder text = new StringBuilder(sample);
        for (int edits = 1 + random.nextInt(3); edits > 0 && !text.isEmpty(); edits--) {
            int at = random.nextInt(text.length());
            int end = Math.min(text.length(), at + 1 + random.nextInt(12));
            switch (random.nextInt(5)) {
                case 0 -> text.setCharAt(at, (char) random.nextInt(256));
                case 1 -> text.setCharAt(at, (char) (text.charAt(at) ^ 1 << random.nextInt(4)));
                case 2 -> text.delete(at, end);
                case 3 -> text.insert(random.nextInt(text.length()), text.substring(at, end));
                default -> text.setLength(at);
            }
        }
        return text.toString();
    }

    /** {@code -Dfuzz.runs=N} sets the inputs for each parser. A finding is printed with its input. */
    @Tag("long")
    @ParameterizedTest
    @MethodSource("targets")
    void jazzerFindsNothing(Class<? extends FuzzTarget> type, @TempDir Path home) throws Exception {
        Path corpus = Files.createDirectory(home.resolve("corpus"));
        for (String sample : type.getConstructor().newInstance().samples()) {
            Files.write(Files.createTempFile(corpus, "sample", ""), FuzzTarget.bytes(sample));
        }
        long runs = Long.getLong("fuzz.runs", 20_000);
        ProcessBuilder jazzer = new ProcessBuilder(
                Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                "-Xmx256m",
                "-XX:+UseSerialGC",
                "-XX:+EnableDynamicAgentLoading",
                "-XX:+IgnoreUnrecognizedVMOptions",
                "-Djava.io.tmpdir=" + home,
                "--add-opens=java.base/java.nio=ALL-UNNAMED",
                "--add-opens=java.base/sun.nio.ch=ALL-UNNAMED",
                "-cp",
                System.getProperty("java.class.path"),
                "com.code_intelligence.jazzer.Jazzer",
                "--target_class=" + ParsersTest.class.getName(),
                "--target_args=" + type.getName(),
                "--instrumentation_includes=org.larderfs.**",
                "--custom_hook_includes=org.larderfs.**",
                "-runs=" + runs,
                "-timeout=60",
                "-max_len=4096",
                corpus.toString());
        Result result = Result.of(jazzer.directory(home.toFile()), Result.TIMEOUT.plusMillis(20 * runs));
        result.ok();
        Matcher done = Pattern.compile("Done \\d+ runs").matcher(result.err());
        assertThat(done.find()).as(result.err()).isTrue();
        System.out.println(type.getSimpleName() + ": " + done.group());
    }

    /** Called by Jazzer. */
    public static void fuzzerInitialize(String[] arguments) throws ReflectiveOperationException {
        fuzzed = (FuzzTarget) Class.forName(arguments[0]).getConstructor().newInstance();
    }

    /** Called by Jazzer. */
    public static void fuzzerTestOneInput(byte[] input) throws Exception {
        fuzzed.accepts(input);
    }
}
