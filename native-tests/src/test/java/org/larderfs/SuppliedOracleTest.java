package org.larderfs;

import static org.assertj.core.api.Assertions.assertThat;
import static org.larderfs.Library.MIB;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.Random;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.larderfs.internal.task.Clock;
import org.larderfs.model.Range;
import org.larderfs.model.Rule;
import org.larderfs.model.TierOracle;
import org.larderfs.model.TierOracle.Advice;
import org.larderfs.model.TierOracle.Answer;
import org.larderfs.stats.PathReport;

class SuppliedOracleTest {
    private final Library rig = new Library();
    private volatile TierOracle oracle = TierOracle.Question::standard;

    SuppliedOracleTest() throws IOException {}

    @AfterEach
    void close() throws IOException {
        rig.close();
    }

    private void openTwoTiers(Rule... rules) throws IOException {
        rig.open(settings -> {
            settings.volume(rig.volume("fast", 8, 9)).volume(rig.volume("slow", 32, 1));
            settings.oracle(question -> oracle.consult(question));
            List.of(rules).forEach(settings::rule);
        });
    }

    @Test
    void itsOrderDecidesWhichTierIsRead() throws IOException {
        Set<String> asked = ConcurrentHashMap.newKeySet();
        oracle = question -> {
            asked.add(question.path() + " " + question.sizeBytes() + " " + question.tier() + " " + question.present());
            return new Advice(Answer.RW, Integer.parseInt(question.tier()));
        };
        openTwoTiers();
        rig.put("f", 100);
        rig.costOfReading("f");
        assertThat(rig.spread("f")).containsExactly(100L, 100L);
        assertThat(asked).contains("/f 100 9 false", "/f 100 1 false", "/f 100 1 true");

        rig.flipByte("fast", 0);
        assertThat(rig.costOfReading("f")).isZero();
        assertThat(rig.larder.status().reads().damaged())
                .as("the fast tier was not read")
                .isZero();

        oracle = TierOracle.Question::standard;
        assertThat(rig.costOfReading("f")).isZero();
        assertThat(rig.larder.status().reads().damaged()).isOne();
    }

    @Test
    void itPlacesBlocksJournalsAndBlobsWithinTheRules() throws IOException {
        oracle = question -> question.tier().equals("9") && question.path().endsWith(".cold")
                ? new Advice(Answer.NO_SALE, 0)
                : new Advice(Answer.RW, question.standard().order());
        openTwoTiers(new Rule("*.hot", 0, Long.MAX_VALUE, Set.of(), Set.of("1"), false, false));
        for (String path : List.of("a.cold", "a.hot", "a")) {
            rig.put(path, 3 * MIB);
            try (LarderFile file = rig.larder.open(path)) {
                file.readv(List.of(new Range(MIB, 10), new Range(2 * MIB, 10)), ByteBuffer.allocate(20));
            }
            rig.costOfReading(path);
        }

        assertThat(placesOf("a.cold"))
                .containsExactly("slow", "journal", "journal in slow", "vector cache", "vector cache in slow");
        assertThat(placesOf("a.hot"))
                .containsExactly("fast", "journal", "journal in fast", "vector cache", "vector cache in fast");
        assertThat(placesOf("a"))
                .contains("journal in fast", "journal in slow", "vector cache in fast", "vector cache in slow");
    }

    private List<String> placesOf(String path) throws IOException {
        return rig.info(path).places().stream()
                .filter(place -> place.bytes() > 0)
                .map(PathReport.Place::name)
                .map(name -> name.replace(rig.origin.home() + "/", ""))
                .toList();
    }

    @Test
    void itChoosesTheVolumeWithinATier() throws IOException {
        rig.open(settings -> settings.volume(rig.volume("a", 16, 1))
                .volume(rig.volume("b", 16, 1))
                .oracle(question ->
                        new Advice(Answer.RW, 0, Optional.of(question.volumes().get(1)))));
        rig.put("f", 8 * MIB);
        rig.costOfReading("f");
        assertThat(rig.spread("f")).containsExactly(0L, 8L * MIB);
    }

    @Test
    void aFaultyOneGivesWayToTheStandardAdvice() throws IOException {
        openTwoTiers();
        rig.put("inner", 100);
        rig.costOfReading("inner");
        List<TierOracle> faulty = List.of(
                question -> {
                    throw new AssertionError("a bug in the oracle");
                },
                question -> null,
                question -> new Advice(null, 0),
                question -> new Advice(Answer.RW, 0, Optional.of(Path.of("/no/such/volume"))),
                question -> {
                    try {
                        rig.read("inner");
                    } catch (IOException e) {
                        throw new UncheckedIOException(e);
                    }
                    return question.standard();
                });
        for (int i = 0; i < faulty.size(); i++) {
            oracle = faulty.get(i);
            rig.put("f" + i, 3 * MIB);
            rig.costOfReading("f" + i);
            assertThat(rig.spread("f" + i).get(1)).as("fault %d", i).isEqualTo(3 * MIB);
            assertThat(rig.costOfReading("f" + i)).isZero();
        }
        assertThat(rig.larder.isHealthy()).isTrue();
    }

    @Test
    void aFickleOneCostsNeitherARightByteNorAPin() throws IOException {
        openTwoTiers();
        rig.put("pinned", 3 * MIB);
        rig.put("other", 12 * MIB);
        rig.warm("pinned", Precache.Option.PIN);
        Random random = new Random(1);
        oracle = question -> new Advice(Answer.values()[random.nextInt(4)], random.nextInt());

        for (int round = 0; round < 2; round++) {
            rig.costOfReading("other");
            assertThat(rig.costOfReading("pinned")).isZero();
        }
    }

    @Test
    void aSlowOneIsLeftOut() throws IOException {
        AtomicInteger questions = new AtomicInteger();
        oracle = question -> {
            questions.incrementAndGet();
            try {
                Clock.SYSTEM.sleep(Duration.ofMillis(101).toNanos());
            } catch (IOException e) {
                throw new UncheckedIOException(e);
            }
            return question.standard();
        };
        openTwoTiers();
        rig.put("small", 100);
        rig.put("f", 4 * MIB);
        rig.costOfReading("small");
        questions.set(0);

        rig.costOfReading("f");

        assertThat(questions).hasValue(0);
        assertThat(rig.spread("f")).containsExactly(4L * MIB, 4L * MIB);
    }
}
