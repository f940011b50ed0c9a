package org.larderfs.internal.tier;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.OptionalInt;
import java.util.Set;
import java.util.function.Function;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.larderfs.internal.task.FakeClock;
import org.larderfs.internal.tracking.Tracking;
import org.larderfs.internal.util.Hashes;
import org.larderfs.internal.util.ObjectPath;
import org.larderfs.internal.volume.Volume;
import org.larderfs.internal.volume.VolumePairing;
import org.larderfs.model.Rule;
import org.larderfs.model.TierOracle.Answer;
import org.larderfs.model.VolumeSpec;

class OracleTest {
    private static final int PIECES = 20_000;

    @TempDir
    Path home;

    /** Tiers are letters from a. {@code order} gives each tier's rank, and {@code has} those whose read works. */
    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            # answers            | order | has | tried | provider | written
            READ READ            | 01    | ab  | a     | a        | ''
            READ READ            | 10    | ab  | b     | b        | ''
            READ READ            | 01    | b   | ab    | b        | ''
            RW RW                | 01    | b   | ab    | b        | a
            RW RW                | 01    | a   | a     | a        | ''
            RW RW                | 10    | a   | ba    | a        | b
            RW RW                | 01    | ''  | ab    | ''       | ab
            RW WRITE             | 01    | a   | a     | a        | b
            WRITE READ           | 01    | ab  | b     | b        | a
            WRITE WRITE          | 01    | ''  | ''    | ''       | ab
            READ WRITE           | 01    | ''  | a     | ''       | b
            NO_SALE RW           | 01    | a   | b     | ''       | b
            NO_SALE NO_SALE      | 01    | ab  | ''    | ''       | ''
            RW RW RW WRITE       | 0123  | b   | ab    | b        | ad
            """)
    void verdictsAreActedOnInOrder(
            String answers, String order, String has, String tried, String provider, String written) {
        List<Oracle.Verdict> verdicts = new ArrayList<>();
        for (String answer : answers.split(" ")) {
            verdicts.add(new Oracle.Verdict(Answer.valueOf(answer), null, order.charAt(verdicts.size())));
        }
        Function<Oracle.Verdict, String> name = verdict -> Character.toString('a' + verdicts.indexOf(verdict));
        StringBuilder reads = new StringBuilder();

        TierWalk walk = TierWalk.over(verdicts, verdict -> {
            reads.append(name.apply(verdict));
            return has.contains(name.apply(verdict));
        });

        assertThat(reads).hasToString(tried);
        assertThat(walk.provider() == null ? "" : name.apply(walk.provider())).isEqualTo(provider);
        assertThat(walk.writes().stream().map(name).collect(Collectors.joining()))
                .isEqualTo(written);
    }

    @ParameterizedTest
    @CsvSource({
        "*.root, a/b/x.root, true",
        "*.root, x.root.bak, false",
        "a/*, a/b/c, false",
        "a/**, a/b/c, true",
        "/a/, a/b/c, true",
        "a/**/c, a/c, true",
        "a/?, a/bc, false",
        "x[1].(t), x[1].(t), true"
    })
    void globsMatchPaths(String glob, String path, boolean matches) throws IOException {
        Rules rules = new Rules(List.of(new Rule(glob, 0, Long.MAX_VALUE, Set.of(), Set.of(), false, false)));
        assertThat(rules.match(ObjectPath.of(path), 1) != null).isEqualTo(matches);
    }

    @Test
    void theDefaultReadsTheHighestQualityFirstAndWritesEveryTier() throws IOException {
        List<VolumeSpec> specs = List.of(
                spec("plain", 8, OptionalInt.empty()),
                spec("low", 8, OptionalInt.of(0)),
                spec("high", 8, OptionalInt.of(7)));
        try (Tracking tracking = Tracking.open(home.resolve("cache"));
                Tiers tiers = open(specs, tracking)) {
            Oracle.Subject subject = new Oracle.Subject(ObjectPath.ROOT, 1, 1);
            assertThat(tiers.placesFor(subject)).extracting(Volume::tierName).containsExactly("7", "0", "unmarked");

            Volume low = tiers.volumes().get(1);
            assertThat(tiers.consult(subject, low::equals))
                    .extracting(Oracle.Verdict::answer)
                    .containsExactly(Answer.WRITE, Answer.RW, Answer.WRITE);

            tiers.volumes().forEach(volume -> volume.failed(new IOException("broken")));
            assertThat(tiers.consult(subject, low::equals))
                    .extracting(Oracle.Verdict::answer)
                    .containsExactly(Answer.NO_SALE, Answer.READ, Answer.NO_SALE);
        }
    }

    @Test
    void volumesGetSharesByTheirSizeAndANewOneTakesOnlyItsOwn() throws IOException {
        VolumeSpec small = spec("small", 100, OptionalInt.empty());
        VolumeSpec large = spec("large", 300, OptionalInt.empty());
        VolumeSpec added = spec("added", 400, OptionalInt.empty());

        List<Path> before = assign(small, large);
        List<Path> after = assign(added, large, small);

        assertThat(Collections.frequency(before, small.directory())).isCloseTo(PIECES / 4, within(PIECES / 100));
        assertThat(Collections.frequency(after, added.directory())).isCloseTo(PIECES / 2, within(PIECES / 100));
        assertThat(IntStream.range(0, PIECES)
                        .filter(i -> !after.get(i).equals(before.get(i)))
                        .mapToObj(after::get))
                .containsOnly(added.directory());
        assertThat(assign(large, small)).isEqualTo(before);
    }

    private List<Path> assign(VolumeSpec... specs) throws IOException {
        try (Tracking tracking = Tracking.open(home.resolve("cache"));
                Tiers tiers = open(List.of(specs), tracking)) {
            return IntStream.range(0, PIECES)
                    .mapToObj(piece -> tiers.placesFor(new Oracle.Subject(ObjectPath.ROOT, 1, Hashes.mix(1, piece)))
                            .get(0)
                            .directory())
                    .toList();
        }
    }

    private VolumeSpec spec(String name, long mebibytes, OptionalInt quality) {
        return new VolumeSpec(home.resolve(name), mebibytes << 20, quality);
    }

    private static Tiers open(List<VolumeSpec> specs, Tracking tracking) throws IOException {
        return Tiers.open(VolumePairing.pair(specs, tracking, Set::of, false), new DefaultOracle(), new FakeClock());
    }
}
